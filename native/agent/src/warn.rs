//! What the agent says. A healthy run says nothing.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};

const MAX_CLASS_WARNINGS: usize = 20;

/// Sends `JRIPPLE_LOG` output to standard error, and keeps panics out of it otherwise.
pub fn init() {
    _ = env_logger::Builder::from_env(env_logger::Env::new().filter_or("JRIPPLE_LOG", "off")).try_init();
    std::panic::set_hook(Box::new(|panic| log::error!("{panic}")));
}

/// Prints one line, with a single write so that it does not mix with the program's own.
pub fn warn(message: impl Display) {
    let line = format!("jripple: {message}").replace(char::is_control, " ") + "\n";
    _ = std::io::stderr().write_all(line.as_bytes());
}

/// Like [`warn`], for messages that can come once for every class.
pub fn warn_about_class(message: impl Display) {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    match COUNT.fetch_add(1, Ordering::Relaxed) {
        0..MAX_CLASS_WARNINGS => warn(message),
        MAX_CLASS_WARNINGS => warn("more code is not measured exactly; `jripple report` lists it all"),
        _ => {}
    }
}
