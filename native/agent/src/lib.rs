//! The native half of the Java agent, loaded by `dev.jripple.agent.Agent`.
//!
//! Program threads come here to have a class rewritten ([`load`]) and to announce a probe's first
//! hit. Both only send a [`message`]. One collector thread turns the messages into bitsets
//! ([`collector`]) and keeps the data file up to date ([`destination`]).
//!
//! | module | its job |
//! |---|---|
//! | [`jvm`] | the border with the JVM, and all `unsafe` code of the project |
//! | [`agent`] | holds the parts together, from start to exit |
//! | [`recording`] | rounds, dumps and resets |
//! | [`server`] | answers the `jripple` command |
//! | [`originals`] | finds the class files behind classes that another tool has rewritten |
//! | [`survey`] | lists the code that the JVM has, whether it runs or not |
//! | [`pages`] | the classes that hold each probe's byte |
//! | [`per_test`] | all that `pertest=true` adds |
//! | [`options`] | the text after `-javaagent:jripple.jar=` |

mod agent;
mod clock;
mod collector;
mod destination;
mod exec_destination;
#[allow(unsafe_code)]
mod jvm;
mod load;
mod locations;
mod message;
mod neighbours;
mod notes;
mod options;
mod origin;
mod originals;
mod pages;
mod per_test;
mod recording;
mod server;
mod survey;
#[cfg(test)]
mod testing;
mod warn;
