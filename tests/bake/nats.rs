//! A NATS server of the test's own, on a free port of the loopback address.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    process::Command,
};

use serde_json::Value;

use crate::support::*;

pub struct Nats<'a> {
    scratch: &'a Scratch,
    flags: String,
    pub address: String,
    process: Option<Process>,
}

impl<'a> Nats<'a> {
    pub fn start(scratch: &'a Scratch, flags: &str) -> Self {
        let mut nats = Self {
            scratch,
            flags: flags.into(),
            address: ":-1".into(),
            process: None,
        };
        nats.restart();
        nats
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    /// Kills it, and starts it again on the same port and store.
    pub fn restart(&mut self) {
        self.kill();
        // Debian keeps it out of a user's PATH.
        let debian = "/usr/sbin/nats-server";
        let mut command = Command::new(if std::path::Path::new(debian).exists() {
            debian
        } else {
            "nats-server"
        });
        let port = self.address.rsplit(':').next().unwrap();
        command.current_dir(self.scratch.path(""));
        command.args(format!("-a 127.0.0.1 -p {port} {}", self.flags).split_whitespace());
        let mut process = Process::start(command);
        let line = process.wait_for("Listening for client connections on ");
        self.address = line.rsplit(' ').next().unwrap().into();
        process.wait_for("Server is ready");
        self.process = Some(process);
    }

    /// One request, in the plain protocol.
    pub fn ask(&self, subject: &str, message: &str) -> Value {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let request = format!(
            "CONNECT {{\"verbose\":false}}\r\nSUB reply 1\r\nPUB {subject} reply {}\r\n{message}\r\n",
            message.len()
        );
        stream.write_all(request.as_bytes()).unwrap();
        let mut lines = BufReader::new(stream).lines().map(Result::unwrap);
        serde_json::from_str(&lines.find(|line| line.starts_with('{')).unwrap()).unwrap()
    }

    /// The messages in the queue, and the bytes in the object store.
    pub fn held(&self) -> [u64; 2] {
        [("TEXKILN_JOBS", "messages"), ("OBJ_texkiln", "bytes")].map(|(stream, key)| {
            self.ask(&format!("$JS.API.STREAM.INFO.{stream}"), "")["state"][key]
                .as_u64()
                .unwrap_or(0)
        })
    }

    /// A worker that is ready. It runs in an empty folder of its own.
    pub fn worker(&self, flags: &str) -> Process {
        let mut command = self.scratch.command(&format!(
            "worker nats://{} --ack-wait 2 {flags}",
            self.address
        ));
        std::fs::create_dir_all(self.scratch.path("elsewhere")).unwrap();
        command.current_dir(self.scratch.path("elsewhere"));
        let mut worker = Process::start(command);
        worker.wait_for("working for");
        worker
    }

    pub fn bake(&self, flags: &str) -> Process {
        Process::start(self.scratch.command(&format!(
            "bake art -o out --json --farm nats://{} {flags}",
            self.address
        )))
    }
}
