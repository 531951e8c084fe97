//! Connections: how many, how slow they may be, and how they end when the service stops.

use std::{
    io::{self, IoSlice},
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::Router;
use futures_util::{
    FutureExt,
    future::{BoxFuture, Either, select},
};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    runtime::Runtime,
    sync::{Semaphore, watch},
    time::{Sleep, sleep, timeout},
};

use super::{Service, Source, access, routes};
use crate::basics::Result;

/// The most bytes in a request line and its headers.
const MAX_HEAD_BYTES: usize = 32 << 10;
/// The wait after `accept` fails, which it does when file descriptors run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// A service that is ready to answer.
pub(crate) struct Server {
    runtime: Runtime,
    socket: TcpListener,
    service: Arc<Service>,
    stop: BoxFuture<'static, ()>,
}

impl Server {
    pub(super) fn new(
        socket: std::net::TcpListener,
        service: Arc<Service>,
        threads: usize,
    ) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(threads)
            // Each thread keeps a heap of its own, and a burst would start dozens.
            .max_blocking_threads(
                threads
                    + service.disk_cache.as_ref().map_or(0, |_| threads)
                    + service.sources.iter().map(Source::threads).sum::<usize>(),
            )
            .enable_all()
            .build()?;
        let context = runtime.enter();
        socket.set_nonblocking(true)?;
        // With the usual backlog of 128, a burst of clients waits a second for TCP to try again.
        socket2::SockRef::from(&socket).listen(service.settings.max_connections.max(1024) as i32)?;
        let (socket, stop) = (
            TcpListener::from_std(socket)?,
            crate::tool::signal::stop_signal()?,
        );
        drop(context);
        Ok(Self {
            runtime,
            socket,
            service,
            stop,
        })
    }

    /// Answers until SIGTERM or Ctrl-C, and then lets requests in progress finish. Says whether all
    /// did so in time.
    pub fn run(self) -> bool {
        let Self {
            runtime,
            socket,
            service,
            stop,
        } = self;
        let (drain, draining) = watch::channel(());
        let limit = service.settings.drain_timeout;
        let accepting = runtime.spawn(accept(socket, service.clone(), draining));
        let drained = runtime.block_on(async {
            stop.await;
            accepting.abort();
            drain.send_replace(());
            timeout(limit, drain.closed()).await.is_ok()
        });
        runtime.shutdown_background();
        if let Some(disk) = &service.disk_cache {
            disk.flush();
        }
        drained
    }
}

async fn accept(socket: TcpListener, service: Arc<Service>, draining: watch::Receiver<()>) {
    let router = routes::router(service.clone());
    let seats = Arc::new(Semaphore::new(service.settings.max_connections as usize));
    while let Ok(seat) = seats.clone().acquire_owned().await {
        match socket.accept().await {
            Ok((stream, _)) => {
                let talk = converse(stream, service.clone(), router.clone(), draining.clone());
                tokio::spawn(talk.map(|()| drop(seat)));
            }
            Err(error) => {
                service
                    .log
                    .tell(format_args!("cannot accept a connection: {error}"));
                sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

/// Serves one connection. When its client leaves, hyper drops the request in progress.
async fn converse(
    stream: TcpStream,
    service: Arc<Service>,
    router: Router,
    mut draining: watch::Receiver<()>,
) {
    stream.set_nodelay(true).ok();
    let patience = service.settings.client_timeout;
    let stream = WriteTimeout {
        stream,
        patience,
        stalled: None,
    };
    let handle = service_fn(|request| access::handle(service.clone(), router.clone(), request));
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(patience)
            .max_buf_size(MAX_HEAD_BYTES)
            .serve_connection(TokioIo::new(stream), handle)
    );
    // A connection's errors are its client's doing, and end only itself.
    if let Either::Right(_) = select(connection.as_mut(), pin!(draining.changed())).await {
        connection.as_mut().graceful_shutdown();
        connection.await.ok();
    }
}

/// A stream whose writes fail once its client has read nothing for too long.
struct WriteTimeout {
    stream: TcpStream,
    patience: Duration,
    stalled: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for WriteTimeout {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for WriteTimeout {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(cx, slices);
        if written.is_ready() {
            self.stalled = None;
            return written;
        }
        let patience = self.patience;
        ready!(
            self.stalled
                .get_or_insert_with(|| Box::pin(sleep(patience)))
                .poll_unpin(cx)
        );
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
