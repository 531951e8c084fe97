//! Connections to a server: direct, or through the proxy that the environment names.

use std::{
    io,
    net::IpAddr,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use axum::{
    BoxError,
    http::{Uri, uri::Scheme},
};
use futures_util::{FutureExt, future::BoxFuture};
use hyper::rt::{Read, ReadBufCursor, Write};
use hyper_rustls::{ConfigBuilderExt, HttpsConnector, MaybeHttpsStream};
use hyper_util::{
    client::{
        legacy::connect::{Connected, Connection, HttpConnector, proxy::Tunnel},
        proxy::matcher::{Intercept, Matcher},
    },
    rt::TokioIo,
};
use rustls::ClientConfig;
use tokio::net::TcpStream;
use tower_service::Service;

use crate::basics::{Error, Result};

/// Opens the connection over which a request, or its TLS, then goes.
#[derive(Clone)]
pub(super) struct Dialer {
    tcp: HttpConnector,
    tls: Arc<ClientConfig>,
    proxies: Arc<Matcher>,
}

impl Dialer {
    /// `first` is where requests begin.
    pub fn new(first: &Uri) -> Result<Self> {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        let dialer = Self {
            tcp,
            tls: tls(first.scheme() == Some(&Scheme::HTTPS))?.into(),
            proxies: Matcher::from_env().into(),
        };
        let is_http = |proxy: Intercept| matches!(proxy.uri().scheme_str(), Some("http" | "https"));
        if !dialer.proxy(first).is_none_or(is_http) {
            return Err(Error::Unsupported(
                "the environment names a SOCKS proxy, and only HTTP proxies are used; \
                 set HTTP_PROXY and HTTPS_PROXY to one, or list this host in NO_PROXY"
                    .into(),
            ));
        }
        Ok(dialer)
    }

    /// The proxy for a URL. This machine's own addresses would mean another machine to a proxy.
    pub fn proxy(&self, uri: &Uri) -> Option<Intercept> {
        let host = uri.host()?.trim_matches(['[', ']']);
        let is_loopback = host.eq_ignore_ascii_case("localhost")
            || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        self.proxies.intercept(uri).filter(|_| !is_loopback)
    }

    /// Adds TLS for the URLs that need it.
    pub fn secured(&self) -> HttpsConnector<Self> {
        (self.clone(), self.tls.clone()).into()
    }

    async fn dial(mut self, to: Uri) -> Result<Link, BoxError> {
        let mut to_proxy = HttpsConnector::from((self.tcp.clone(), self.tls.clone()));
        let (stream, forwards) = match self.proxy(&to) {
            None => (MaybeHttpsStream::Http(self.tcp.call(to).await?), false),
            Some(proxy) if to.scheme() == Some(&Scheme::HTTPS) => {
                let mut tunnel = Tunnel::new(proxy.uri().clone(), to_proxy);
                if let Some(credentials) = proxy.basic_auth() {
                    tunnel = tunnel.with_auth(credentials.clone());
                }
                (tunnel.call(to).await?, false)
            }
            Some(proxy) => (to_proxy.call(proxy.uri().clone()).await?, true),
        };
        Ok(Link { stream, forwards })
    }
}

/// Trusts the system's root certificates, which plain HTTP can do without.
fn tls(needed: bool) -> Result<ClientConfig> {
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but needs only a C compiler"
    )]
    let provider = rustls::crypto::ring::default_provider();
    let builder = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?;
    let trusting = match builder.clone().with_native_roots() {
        Ok(trusting) => trusting,
        Err(_) if !needed => builder.with_root_certificates(rustls::RootCertStore::empty()),
        Err(error) => {
            return Err(Error::Unsupported(format!(
                "HTTPS needs root certificates ({error}); install ca-certificates or set SSL_CERT_FILE"
            )));
        }
    };
    Ok(trusting.with_no_client_auth())
}

impl Service<Uri> for Dialer {
    type Response = Link;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<Link, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, to: Uri) -> Self::Future {
        self.clone().dial(to).boxed()
    }
}

pub(super) struct Link {
    stream: MaybeHttpsStream<TokioIo<TcpStream>>,
    /// Whether the other end is a proxy that takes whole URLs, and not the server or a tunnel to it.
    forwards: bool,
}

impl Connection for Link {
    fn connected(&self) -> Connected {
        self.stream.connected().proxy(self.forwards)
    }
}

impl Read for Link {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: ReadBufCursor,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl Write for Link {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
