//! The native half of the Java agent, loaded by `dev.jripple.agent.Agent`.
//!
//! Program threads come here to have a class rewritten ([`transform`]) and to announce a probe's
//! first hit. Both only send a message. One collector thread turns the messages into bitsets
//! ([`collector`]) and keeps the data file up to date ([`destination`]).
//!
//! All `unsafe` code of the project is in [`jvm`].

mod agent;
mod boot_class;
mod collector;
mod destination;
mod filter;
#[allow(unsafe_code)]
mod jvm;
mod offline;
mod options;
mod page_template;
mod pages;
mod per_test;
mod recording;
mod server;
mod surroundings;
mod transform;
mod warn;
