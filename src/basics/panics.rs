//! Turns a panic, in texkiln or in a library that it calls, into an error about the file at hand.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use super::error::{Error, Result};

thread_local! {
    static CONTAINING: Cell<bool> = const { Cell::new(false) };
}

/// Runs work whose state is thrown away if it fails.
pub(crate) fn contain_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let outer = CONTAINING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    CONTAINING.set(outer);
    outcome.unwrap_or_else(|payload| {
        let message = (payload.downcast_ref::<String>().map(String::as_str))
            .or_else(|| payload.downcast_ref::<&str>().copied());
        Err(Error::Internal(message.unwrap_or("no message").into()))
    })
}

/// Keeps the process from printing a panic that is about to become an error, unless
/// `RUST_BACKTRACE` asks for it. A library leaves this choice to its program.
pub(crate) fn silence_contained_panics() {
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !CONTAINING.get() {
                print(panic);
            }
        }));
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_panic_on_any_thread_fails_only_its_own_work() {
        let work = |fatal: u32| {
            contain_panics(|| {
                let check = |number| assert!(number != fatal, "met number {number}");
                (0..100).into_par_iter().for_each(check);
                Ok(fatal)
            })
        };
        assert!(matches!(work(77), Err(Error::Internal(cause)) if cause == "met number 77"));
        assert_eq!(work(100).unwrap(), 100);
        assert!(!CONTAINING.get());
    }
}
