//! Serves the page of an exploration to its user alone.
//!
//! It listens on loopback. The token keeps out other users of the machine; the checks of `Host` and
//! `Origin` keep out other sites in the user's browser, even one whose name has been pointed here.

use std::sync::mpsc::Receiver;

use anyhow::{Context, Result, anyhow};
use jripple_report::source::Sources;
use oxhttp::model::{Method, Response};
use serde_json::{Value, json};

use super::listener::{Exchange, Request, listen};
use super::{Request as Step, Session};

const MOST_NEXT: usize = 200;

struct Site {
    session: Session,
    /// With the revision that they were looked for at.
    sources: Option<(jripple_coverage::Digest, Sources)>,
    token: String,
    hosts: [String; 2],
}

fn random() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| anyhow!("the system gives no random numbers: {error}"))?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}

fn header<'r>(request: &'r Request, name: &'static str) -> Option<&'r str> {
    // A value that is no text must not pass for a header that is absent.
    request.headers().get(name).map(|value| value.to_str().unwrap_or_default())
}

fn parameter(request: &Request, name: &str) -> String {
    let query = request.uri().query().unwrap_or_default();
    form_urlencoded::parse(query.as_bytes())
        .find(|(key, _)| key == name)
        .map(|(_, value)| value.into())
        .unwrap_or_default()
}

impl Site {
    fn refusal(&self, request: &Request) -> Option<&'static str> {
        let is_ours = |host: Option<&str>| self.hosts.iter().any(|own| Some(own.as_str()) == host);
        if !is_ours(header(request, "Host")) {
            Some("this server answers only under its own address")
        } else if header(request, "Origin").is_some_and(|origin| !is_ours(origin.strip_prefix("http://"))) {
            Some("this server answers only its own page")
        } else {
            let matches = constant_time_eq::constant_time_eq(
                parameter(request, "token").as_bytes(),
                self.token.as_bytes(),
            );
            (!matches).then_some("use the address that jripple printed, with its token")
        }
    }

    fn node(&mut self, name: &str) -> Result<Value> {
        let session = &self.session;
        let node = self.session.graph().find(name)?;
        let mut json = session.describe(node);
        let known = self.sources.take().filter(|(revision, _)| *revision == session.inputs_revision());
        let (_, sources) = self.sources.insert(
            known
                .map_or_else(|| session.sources().map(|sources| (session.inputs_revision(), sources)), Ok)?,
        );
        json["source"] =
            json!(session.source(sources, node).map(|(path, text)| json!({"path": path, "text": text})));
        let (svg, undrawn) = session.neighbourhood(node);
        json["svg"] = svg.into();
        json["undrawn"] = undrawn.into();
        Ok(json)
    }

    /// `None` for an address that does not exist.
    fn answer(&mut self, request: &Request) -> Result<Option<Value>> {
        Ok(Some(match (request.method().clone(), request.uri().path()) {
            (Method::GET, "/status") => {
                self.session.step(|_, _| Ok(()))?;
                self.session.status(MOST_NEXT)
            }
            (Method::GET, "/revision") => {
                self.session.step(|_, _| Ok(()))?;
                self.session.revision().0.to_string().into()
            }
            (Method::GET, "/node") => self.node(&parameter(request, "name"))?,
            (Method::GET, "/search") => self.session.search(&parameter(request, "text")),
            (Method::POST, "/step") => {
                let step: Step =
                    serde_json::from_slice(request.body()).context("not a step of at most 64 KiB")?;
                let done = self.session.take(&step)?;
                let mut status = self.session.status(MOST_NEXT);
                status["done"] = done.into();
                status
            }
            _ => return Ok(None),
        }))
    }

    fn respond(&mut self, request: &Request) -> Result<Response<String>> {
        let nonce = random()?;
        let error =
            |status, problem: String| (status, "application/json", json!({"error": problem}).to_string());
        let (status, kind, body) = match self.refusal(request) {
            Some(problem) => error(403, problem.into()),
            None if request.uri().path() == "/" && request.method() == Method::GET => {
                let style = include_str!("../../page/explore.css");
                let script = include_str!("../../page/explore.js");
                (
                    200,
                    "text/html",
                    format!(
                        include_str!("../../page/explore.html"),
                        nonce = nonce,
                        base = jripple_render::STYLE,
                        style = style,
                        script = script
                    ),
                )
            }
            None => match self.answer(request) {
                Ok(Some(json)) => (200, "application/json", json.to_string()),
                Ok(None) => error(404, "there is no such page".into()),
                Err(problem) => error(400, format!("{problem:#}")),
            },
        };
        let headers = [
            ("Content-Type", format!("{kind}; charset=utf-8")),
            (
                "Content-Security-Policy",
                format!(
                    "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:; frame-ancestors 'none'"
                ),
            ),
            ("Cache-Control", "no-store".into()),
            ("Referrer-Policy", "same-origin".into()),
            ("X-Content-Type-Options", "nosniff".into()),
        ];
        let mut response = Response::builder().status::<u16>(status);
        for (name, value) in headers {
            response = response.header(name, value);
        }
        Ok(response.body(body)?)
    }
}

/// A server that listens, and answers once it is told to [`serve`](Self::serve).
pub struct PageServer {
    exchanges: Receiver<Exchange>,
    site: Site,
}

impl PageServer {
    /// Listens on a port of loopback; on any free one if `port` is 0.
    pub fn bind(session: Session, port: u16) -> Result<PageServer> {
        let (port, exchanges) = listen(port).with_context(|| format!("cannot listen on port {port}"))?;
        let hosts = ["127.0.0.1", "localhost"].map(|host| format!("{host}:{port}"));
        Ok(PageServer { exchanges, site: Site { session, sources: None, token: random()?, hosts } })
    }

    /// The page's address, with its token.
    pub fn url(&self) -> String {
        format!("http://{}/?token={}", self.site.hosts[0], self.site.token)
    }

    /// Runs until the process is stopped. Every step has been saved by then.
    pub fn serve(mut self, warn: impl Fn(&[String])) -> Result<()> {
        for Exchange { request, answer } in &self.exchanges {
            // A browser that has gone away is no reason to stop.
            _ = answer.send(self.site.respond(&request)?);
            warn(&std::mem::take(&mut self.site.session.warnings));
        }
        Ok(())
    }
}
