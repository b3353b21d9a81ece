//! Drives headless Chromium over its debugging pipe.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --remote-debugging-pipe --window-size=1200,900";

pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    calls: u64,
    /// Each address that the page has asked for.
    pub requests: Vec<String>,
    _profile: TempDir,
}

impl Browser {
    /// None if the test is to be skipped.
    pub fn open(page: &Path) -> Option<Browser> {
        let chromium = std::env::var("CHROMIUM").unwrap_or("chromium".into());
        super::is_installed(&[&chromium, "--version"]).then_some(())?;
        let profile = TempDir::new().unwrap();
        // As root it does not start with its sandbox.
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        let mut process = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 >/dev/null 2>&1"#, &chromium])
            .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut browser =
            Browser { process, replies, session: None, calls: 0, requests: Vec::new(), _profile: profile };
        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attached =
            browser.call("Target.attachToTarget", json!({ "targetId": target["targetId"], "flatten": true }));
        browser.session = Some(attached["sessionId"].clone());
        browser.call("Network.enable", json!({}));
        browser.call("Page.navigate", json!({ "url": format!("file://{}", page.display()) }));
        while browser.value("location.protocol == 'file:' && document.readyState") != "complete" {}
        Some(browser)
    }

    fn send(&mut self, method: &str, parameters: Value) -> std::io::Result<()> {
        self.calls += 1;
        let mut message = json!({ "id": self.calls, "method": method, "params": parameters });
        self.session.iter().for_each(|session| message["sessionId"] = session.clone());
        self.process.stdin.as_ref().unwrap().write_all(format!("{message}\0").as_bytes())
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.send(method, parameters).unwrap();
        loop {
            let mut bytes = Vec::new();
            assert!(self.replies.read_until(0, &mut bytes).unwrap() > 0, "the browser has gone");
            let reply: Value = serde_json::from_slice(&bytes[..bytes.len() - 1]).unwrap();
            self.requests.extend(reply["params"]["request"]["url"].as_str().map(String::from));
            if reply["id"] == self.calls {
                return reply["result"].clone();
            }
        }
    }

    pub fn value(&mut self, expression: &str) -> Value {
        let reply = self.call("Runtime.evaluate", json!({ "expression": expression, "returnByValue": true }));
        reply["result"]["value"].clone()
    }

    /// The text that is not hidden, with single spaces.
    pub fn text(&mut self) -> String {
        self.value("document.body.innerText")
            .as_str()
            .unwrap()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn press(&mut self, key: &str, code: u32) {
        for kind in ["keyDown", "keyUp"] {
            self.call(
                "Input.dispatchKeyEvent",
                json!({ "type": kind, "key": key, "windowsVirtualKeyCode": code }),
            );
        }
    }

    /// Presses Tab until the focus is on a link with this text in it, and then Enter.
    #[track_caller]
    pub fn follow(&mut self, text: &str) {
        for _ in 0..200 {
            self.press("Tab", 9);
            let link = self
                .value("[document.activeElement.textContent, document.activeElement.getAttribute('href')]");
            if link[1].is_string() && link[0].as_str().unwrap().contains(text) {
                self.press("Enter", 13);
                return while self.value("location.hash") != link[1] {};
            }
        }
        panic!("Tab does not reach a link with {text:?}: {}", self.text());
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.session = None;
        self.send("Browser.close", json!({})).ok();
        self.process.wait().ok();
    }
}
