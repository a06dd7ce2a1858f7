//! Drives a headless Chromium, through as much of the WebDriver protocol as the tests need.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

/// No window, and no traffic of the browser's own.
const FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1200,900",
];

pub(crate) struct Browser {
    driver: Child,
    port: u16,
    /// The path that the session's requests start with.
    session: String,
}

impl Browser {
    /// Starts `chromedriver`, from the `PATH`, on a free port.
    pub(crate) fn start() -> Browser {
        let driver = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn();
        let mut browser = Browser { driver: driver.unwrap(), port: 0, session: "/session".into() };
        let mut lines = BufReader::new(browser.driver.stdout.as_mut().unwrap()).lines();
        let port = lines.find_map(|line| {
            line.ok()?.split_once("successfully on port ")?.1.trim_end_matches('.').parse().ok()
        });
        browser.port = port.expect("chromedriver did not start");
        let mut flags = FLAGS.to_vec();
        // Chromium refuses to start as root with its sandbox on.
        #[cfg(unix)]
        flags.extend(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        let wanted =
            json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "ALL"}});
        let session = browser.post("", json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    fn request(&self, method: &str, path: &str, body: &str) -> io::Result<Value> {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port))?;
        let head = format!("{method} {}{path} HTTP/1.1\r\nHost: 127.0.0.1", self.session);
        stream.write_all(
            format!("{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).as_bytes(),
        )?;
        let mut reply = BufReader::new(stream);
        let headers = reply.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty());
        headers.for_each(drop);
        let json = serde_json::Deserializer::from_reader(reply).into_iter::<Value>().next();
        Ok(json.ok_or(io::ErrorKind::UnexpectedEof)??["value"].take())
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        let value = self.request("POST", path, &body.to_string()).unwrap();
        assert!(value["error"].is_null(), "{path} {body}: {}", value["message"]);
        value
    }

    pub(crate) fn open(&self, file: &Path) {
        self.post("/url", json!({"url": format!("file://{}", file.display())}));
    }

    /// The path of the first element that `selector` matches.
    #[track_caller]
    fn element(&self, selector: &str) -> String {
        let found = self.post("/element", json!({"using": "css selector", "value": selector}));
        format!(
            "/element/{}",
            found.as_object().unwrap().values().next().unwrap().as_str().unwrap()
        )
    }

    #[track_caller]
    pub(crate) fn click(&self, selector: &str) {
        self.post(&format!("{}/click", self.element(selector)), json!({}));
    }

    /// Types over what a field holds.
    #[track_caller]
    pub(crate) fn retype(&self, selector: &str, text: &str) {
        const SELECT_ALL_AND_DELETE: &str = "\u{e009}a\u{e000}\u{e003}";
        let keys = json!({"text": format!("{SELECT_ALL_AND_DELETE}{text}")});
        self.post(&format!("{}/value", self.element(selector)), keys);
    }

    /// The text of each element that `selector` matches and that is on show.
    pub(crate) fn visible(&self, selector: &str) -> Vec<String> {
        let script = "return [...document.querySelectorAll(arguments[0])]
            .filter(it => it.checkVisibility()).map(it => it.textContent)";
        let texts = self.post("/execute/sync", json!({"script": script, "args": [selector]}));
        serde_json::from_value(texts).unwrap()
    }

    /// What has appeared on the console: errors of scripts, and fetches that were refused.
    pub(crate) fn console(&self) -> Value {
        self.post("/se/log", json!({"type": "browser"}))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Ending the session closes Chromium. A failure here would only hide that of the test.
        _ = self.request("DELETE", "", "");
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
