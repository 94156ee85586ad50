//! Takes HTTP requests on loopback, and passes them to the one thread that has the exploration.

use std::io::{ErrorKind, Read, Result};
use std::net::{Ipv4Addr, TcpListener};
use std::sync::mpsc::{Receiver, Sender, channel};

use oxhttp::Server;
use oxhttp::model::{Body, Response, StatusCode};

/// The rest of a longer body is dropped.
const MAX_BODY_BYTES: u64 = 64 << 10;
/// How many free ports to try, in case another program takes one first.
const ATTEMPTS: u32 = 10;

pub(super) type Request = oxhttp::model::Request<Vec<u8>>;

/// A request, and where its answer goes.
pub(super) struct Exchange {
    pub request: Request,
    pub answer: Sender<Response<String>>,
}

/// Listens on a port, or on any free one if it is 0. Returns the port, and the requests as they come.
pub(super) fn listen(port: u16) -> Result<(u16, Receiver<Exchange>)> {
    if port != 0 {
        return listen_on(port);
    }
    // The server does not tell which port it was given, so one is found beforehand.
    let on_a_free_port = || {
        let free = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
        listen_on(free)
    };
    for _ in 1..ATTEMPTS {
        match on_a_free_port() {
            Err(error) if error.kind() == ErrorKind::AddrInUse => {}
            outcome => return outcome,
        }
    }
    on_a_free_port()
}

fn listen_on(port: u16) -> Result<(u16, Receiver<Exchange>)> {
    let (sender, exchanges) = channel();
    let server = Server::new(move |incoming| {
        pass_on(incoming, &sender).unwrap_or_else(|| {
            let mut response = Response::new(Body::empty());
            *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
            response
        })
    });
    server.bind((Ipv4Addr::LOCALHOST, port)).spawn()?;
    Ok((port, exchanges))
}

/// `None` if the client has gone, or nobody answers.
fn pass_on(
    incoming: &mut oxhttp::model::Request<Body>,
    exchanges: &Sender<Exchange>,
) -> Option<Response<Body>> {
    let mut request = Request::new(Vec::new());
    incoming.body_mut().take(MAX_BODY_BYTES).read_to_end(request.body_mut()).ok()?;
    *request.method_mut() = incoming.method().clone();
    *request.uri_mut() = incoming.uri().clone();
    *request.headers_mut() = incoming.headers().clone();
    let (answer, response) = channel();
    exchanges.send(Exchange { request, answer }).ok()?;
    Some(response.recv().ok()?.map(Body::from))
}
