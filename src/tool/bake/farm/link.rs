//! How to reach a NATS server: its address, credentials and TLS.

use std::{io, path::PathBuf, time::Duration};

use async_nats::{Client, ConnectErrorKind, ConnectOptions, ServerAddr};
use percent_encoding::percent_decode_str;

use crate::basics::{Error, Result, text};
use crate::tool::{disk, units};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Farm")]
pub(crate) struct LinkFlags {
    /// A NATS credentials file, or a file with an NKey seed
    #[arg(long, env = "NATS_CREDS", value_name = "FILE")]
    creds: Option<PathBuf>,
    /// Trust the certificate authority in this PEM file, and insist on TLS
    #[arg(long, env = "NATS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// Show the server this client certificate
    #[arg(long, env = "NATS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The private key of the client certificate
    #[arg(long, env = "NATS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// How long the server keeps what nobody collects. Whoever connects first sets it
    #[arg(long, value_name = "SECONDS", default_value = "86400", value_parser = units::timeout)]
    pub(super) expire: Duration,
}

/// A server's address without the password or token in it.
pub(super) fn label(servers: &[ServerAddr]) -> String {
    let each: Vec<_> = servers
        .iter()
        .map(|server| format!("{}:{}", server.host(), server.port()))
        .collect();
    each.join(",")
}

/// One URL, or several of one cluster with commas between.
pub(super) fn servers(urls: &str) -> Result<Vec<ServerAddr>> {
    let parsed = urls
        .split(',')
        .map(|url| url.trim().parse())
        .collect::<Result<_, _>>();
    parsed.map_err(|_| {
        Error::InvalidArgument(
            "the farm's address is not a URL such as nats://host:4222 or tls://user:password@host"
                .into(),
        )
    })
}

impl LinkFlags {
    fn options(&self, server: &ServerAddr) -> Result<ConnectOptions> {
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut options = match (server.username(), server.password()) {
            (Some(user), Some(password)) => {
                ConnectOptions::with_user_and_password(decode(user), decode(password))
            }
            (Some(token), None) => ConnectOptions::with_token(decode(token)),
            _ => ConnectOptions::new(),
        };
        let read = |path: &PathBuf| {
            disk::read(path, &Default::default()).map_err(|error| error.about(path.display()))
        };
        if let Some(path) = &self.creds {
            let text = text::decode(&read(path)?).map_err(|error| error.about(path.display()))?;
            options = match text.trim() {
                seed if seed.starts_with("SU") => options.nkey(seed.into()),
                _ => options
                    .credentials(&text)
                    .map_err(|error| Error::from(error).about(path.display()))?,
            };
        }
        // The library's own message for a missing file does not name it.
        [&self.tls_ca, &self.tls_cert, &self.tls_key]
            .into_iter()
            .flatten()
            .try_for_each(|path| read(path).map(drop))?;
        if let Some(path) = &self.tls_ca {
            options = options
                .add_root_certificates(path.clone())
                .require_tls(true);
        }
        if let Some((certificate, key)) = self.tls_cert.clone().zip(self.tls_key.clone()) {
            options = options
                .add_client_certificate(certificate, key)
                .require_tls(true);
        }
        Ok(options)
    }

    /// Once connected, the client connects again for as long as it takes.
    pub(super) async fn connect(&self, servers: &[ServerAddr]) -> Result<Client> {
        let pause = |attempts: usize| {
            Duration::from_millis(100 * attempts.saturating_sub(1).min(10) as u64)
        };
        let options = self
            .options(&servers[0])?
            .name("texkiln")
            .reconnect_delay_callback(pause);
        options.connect(servers).await.map_err(|error| {
            let remedy = match error.kind() {
                ConnectErrorKind::Authentication | ConnectErrorKind::AuthorizationViolation => {
                    "give --creds, or a user and password or a token in the URL"
                }
                _ if error.kind() == ConnectErrorKind::Tls
                    || error.to_string().contains("certificate") =>
                {
                    "check --tls-ca, --tls-cert and --tls-key"
                }
                _ => "check the address, and that nats-server is running",
            };
            io::Error::other(format!(
                "cannot connect to {} ({error}); {remedy}",
                label(servers)
            ))
            .into()
        })
    }
}
