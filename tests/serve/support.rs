//! Tile sets to serve, a running service, and a mock upstream.

use std::{
    fs,
    io::{BufRead, BufReader, Cursor, Write},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use image::{ImageFormat, RgbImage};
use serde_json::Value;

/// A picture that differs for each seed.
pub fn picture(seed: u64, (width, height): (u32, u32), format: ImageFormat) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let base: [u8; 3] = std::array::from_fn(|_| random.u8(..128));
    let image = RgbImage::from_fn(width, height, |x, y| {
        base.map(|channel| channel + ((x + y) % 96) as u8 + random.u8(..4))
            .into()
    });
    let mut file = Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

pub fn png(seed: u64) -> Vec<u8> {
    picture(seed, (64, 64), ImageFormat::Png)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    /// Holds the source `set`, with the one tile 0/0/0.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("set/0/0/0.png", &png(0));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// The command, in this folder, with arguments split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_texkiln"));
        command
            .args(arguments.split(' '))
            .current_dir(self.0.path());
        command.env("TEXKILN_LISTEN", "127.0.0.1:0");
        command
    }

    /// Runs a command that must succeed, and gives its standard output.
    pub fn run(&self, arguments: &str) -> Vec<u8> {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        output.stdout
    }

    pub fn serve(&self, arguments: &str) -> Service {
        Service::start(&mut self.command(&format!("serve {arguments}"))).unwrap()
    }

    /// The exit status and message of a service that must not start.
    pub fn refusal(&self, arguments: &str) -> (i32, String) {
        let mut command = self.command(&format!("serve {arguments}"));
        Service::start(&mut command).err().expect("it started")
    }
}

pub fn corpus(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("TEXKILN_CORPUS").expect("TEXKILN_CORPUS is set")).join(name)
}

pub struct Service {
    pub child: Child,
    pub url: String,
    agent: ureq::Agent,
    /// What it said at start, and all that it has written to standard error.
    notes: Vec<String>,
    log: Arc<Mutex<String>>,
}

pub struct Reply {
    pub status: u16,
    pub body: Vec<u8>,
    headers: ureq::http::HeaderMap,
}

impl Reply {
    /// A header's values, or nothing.
    pub fn header(&self, name: &str) -> String {
        let values = self.headers.get_all(name).iter();
        values
            .map(|value| value.to_str().unwrap())
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn json(&self) -> Value {
        assert_eq!(self.header("content-type"), "application/json");
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        assert_eq!(self.status, 200, "{}", String::from_utf8_lossy(&self.body));
        self.body
    }

    #[track_caller]
    pub fn fails(&self, status: u16, cause: &str) {
        assert_eq!(
            self.status,
            status,
            "{}",
            String::from_utf8_lossy(&self.body)
        );
        let message = self.json()["message"].as_str().unwrap().to_owned();
        assert!(message.contains(cause), "{message}");
    }
}

impl Service {
    pub fn start(command: &mut Command) -> Result<Self, (i32, String)> {
        let command = command.arg("--json").stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let Some(line) = BufReader::new(child.stdout.take().unwrap()).lines().next() else {
            let output = child.wait_with_output().unwrap();
            return Err((
                output.status.code().unwrap(),
                String::from_utf8(output.stderr).unwrap(),
            ));
        };
        let (log, stderr) = (
            Arc::new(Mutex::new(String::new())),
            child.stderr.take().unwrap(),
        );
        let written = log.clone();
        thread::spawn(move || {
            for line in BufReader::new(stderr).lines().map_while(Result::ok) {
                *written.lock().unwrap() += &(line + "\n");
            }
        });
        let ready: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .timeout_global(Some(Duration::from_secs(120)));
        Ok(Self {
            child,
            url: ready["url"].as_str().unwrap().into(),
            agent: config.build().into(),
            notes: serde_json::from_value(ready["notes"].clone()).unwrap(),
            log,
        })
    }

    /// What it said of one source at start.
    pub fn notes(&self, source: &str) -> String {
        let own = self
            .notes
            .iter()
            .filter(|note| note.split(": ").nth(1) == Some(source));
        own.cloned().collect::<Vec<_>>().join("\n")
    }

    /// All of the log, once it has this text.
    #[track_caller]
    pub fn wait_for_log(&self, text: &str) -> String {
        wait_until(|| self.log.lock().unwrap().contains(text));
        self.log.lock().unwrap().clone()
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        let mut request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.url));
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let response = match method {
            "POST" => self.agent.run(request.body(body).unwrap()),
            _ => self.agent.run(request.body(()).unwrap()),
        };
        let (head, mut body) = response.unwrap().into_parts();
        Reply {
            status: head.status.as_u16(),
            body: body.read_to_vec().unwrap(),
            headers: head.headers,
        }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.get_with(path, &[])
    }

    pub fn get_with(&self, path: &str, headers: &[(&str, &str)]) -> Reply {
        self.send("GET", path, headers, &[])
    }

    /// Opens a connection and writes to it.
    pub fn raw(&self, bytes: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(&self.url["http://".len()..]).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream.write_all(bytes).unwrap();
        stream
    }

    /// The sum of the samples whose names begin so.
    pub fn metric(&self, name: &str) -> u64 {
        let text = String::from_utf8(self.get("/metrics").ok()).unwrap();
        let name = format!("texkiln_{name}");
        let lines = text.lines().filter(|line| line.starts_with(&name));
        let values = lines.map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap());
        values
            .reduce(|a, b| a + b)
            .expect("there is no such metric")
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed().as_secs() < 60, "it never came true");
        thread::sleep(Duration::from_millis(5));
    }
}

/// Runs `count` closures at once.
pub fn at_once<T: Send>(count: u64, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let work = &work;
        let threads: Vec<_> = (0..count).map(|i| scope.spawn(move || work(i))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

/// A tile server that answers as a test says.
pub struct Upstream {
    pub url: String,
    heads: Arc<Mutex<Vec<String>>>,
}

impl Upstream {
    /// `answer` takes the path and how often it was asked before. It gives the status and any
    /// headers, a line each, and the body.
    pub fn start(
        answer: impl Fn(&str, usize) -> (String, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        Self::reading_heads(move |head, before| answer(path_of(head), before))
    }

    /// The same, where `answer` takes the request's whole head.
    pub fn reading_heads(
        answer: impl Fn(&str, usize) -> (String, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", socket.local_addr().unwrap());
        let heads = Arc::new(Mutex::new(Vec::<String>::new()));
        let seen = heads.clone();
        let converse = Arc::new(move |mut stream: TcpStream| {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head = lines
                .take_while(|line| !line.is_empty())
                .collect::<Vec<_>>()
                .join("\n");
            let path = path_of(&head).to_owned();
            let mut seen = seen.lock().unwrap();
            let before = seen.iter().filter(|head| path_of(head) == path).count();
            seen.push(head.clone());
            drop(seen);
            let (status, body) = answer(&head, before);
            let (status, len) = (status.replace('\n', "\r\n"), body.len());
            let head =
                format!("HTTP/1.1 {status}\r\nContent-Length: {len}\r\nConnection: close\r\n\r\n");
            stream.write_all(&[head.as_bytes(), &body].concat()).ok();
        });
        thread::spawn(move || {
            for stream in socket.incoming().flatten() {
                let converse = converse.clone();
                thread::spawn(move || converse(stream));
            }
        });
        Self { url, heads }
    }

    /// The argument that makes this the source `up`.
    pub fn source(&self) -> String {
        format!("up={}/{{z}}/{{x}}/{{y}}.png", self.url)
    }

    /// The heads of the requests for paths that begin so.
    pub fn asked(&self, path: &str) -> Vec<String> {
        let heads = self.heads.lock().unwrap();
        heads
            .iter()
            .filter(|head| path_of(head).starts_with(path))
            .cloned()
            .collect()
    }
}

/// The reply to a request for a range of a file. `headers` are further lines, each after a line feed.
pub fn range_of(file: &[u8], head: &str, headers: &str) -> (String, Vec<u8>) {
    let range = head
        .lines()
        .find_map(|line| line.strip_prefix("range: bytes="));
    let (first, last) = range.expect("a range").split_once('-').unwrap();
    let [first, last] = [first, last].map(|number| number.parse::<usize>().unwrap());
    let (last, size) = (last.min(file.len() - 1), file.len());
    match file.get(first..=last).filter(|part| !part.is_empty()) {
        Some(part) => (
            format!("206 Partial Content\nContent-Range: bytes {first}-{last}/{size}{headers}"),
            part.into(),
        ),
        None => ("416 Range Not Satisfiable".into(), Vec::new()),
    }
}

pub fn path_of(head: &str) -> &str {
    head.split(' ').nth(1).unwrap_or_default()
}
