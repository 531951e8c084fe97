//! The request to stop that a long-running command waits for.

use std::io;

use futures_util::{FutureExt, future::BoxFuture};

/// SIGTERM or Ctrl-C. It must be called within a Tokio runtime.
#[cfg(unix)]
pub(crate) fn stop_signal() -> io::Result<BoxFuture<'static, ()>> {
    use std::pin::pin;

    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let either = async move {
        futures_util::future::select(pin!(terminate.recv()), pin!(interrupt.recv())).await;
    };
    Ok(either.boxed())
}

/// Ctrl-C.
#[cfg(not(unix))]
pub(crate) fn stop_signal() -> io::Result<BoxFuture<'static, ()>> {
    Ok(tokio::signal::ctrl_c().map(drop).boxed())
}
