//! The native methods behind the Java API and the MBean. They run on the calling thread.

use std::ptr::null_mut;

use jni::objects::{JByteArray, JClass, JString};
use jni::sys::{jboolean, jbyteArray, jstring};
use jni::{Env, EnvUnowned};

use super::border::{Binding, STRING, java_string, native, string, with_env};
use super::calls::byte_array;
use crate::agent::Agent;
use crate::recording::{NO_OUTLET, Recording};
use crate::server::Format;

pub(super) fn methods() -> [Binding; 5] {
    [
        native("dump", &format!("(ZZ){STRING}"), dump as _),
        native("reset", "()V", reset as _),
        native("snapshot", "(ZZ)[B", snapshot as _),
        native("sessionId", &format!("(){STRING}"), session_id as _),
        native("setSessionId", &format!("({STRING})V"), set_session_id as _),
    ]
}

/// `None` if there is no recording.
fn with_recording<T>(env: &mut Env<'_>, work: impl FnOnce(&mut Recording<'_>) -> T) -> Option<T> {
    Agent::get()?.with_recording(env, work)
}

/// Returns why it failed, or null. To JaCoCo's users it is no failure that the hits have nowhere to go.
extern "system" fn dump(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    reset: jboolean,
    as_jacoco: jboolean,
) -> jstring {
    let problem = with_env(&mut caller, |env| with_recording(env, |recording| recording.dump(reset))?.err());
    let problem = problem.filter(|problem| !as_jacoco || problem.kind() != NO_OUTLET);
    java_string(&mut caller, problem.map(|problem| problem.to_string()))
}

extern "system" fn reset(mut caller: EnvUnowned<'_>, _: JClass<'_>) {
    with_env(&mut caller, |env| with_recording(env, |recording| recording.reset()));
}

/// Returns null if the heap has no room for the data.
extern "system" fn snapshot(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    reset: jboolean,
    as_jacoco: jboolean,
) -> jbyteArray {
    let format = if as_jacoco { Format::JaCoCo } else { Format::Jripple };
    let bytes = with_env(&mut caller, |env| {
        if !reset {
            let data = with_recording(env, |recording| recording.snapshot(format))?;
            return byte_array(env, &data).ok();
        }
        let handover = with_recording(env, |recording| recording.hand_over(format))?;
        // If the heap has no room for the array, the hits stay.
        let bytes = byte_array(env, &handover.data).ok();
        with_recording(env, |recording| recording.settle(handover.ticket, bytes.is_some()));
        bytes
    });
    bytes.map_or(null_mut(), JByteArray::into_raw)
}

extern "system" fn session_id(mut caller: EnvUnowned<'_>, _: JClass<'_>) -> jstring {
    let name =
        with_env(&mut caller, |env| with_recording(env, |recording| recording.session_name().to_owned()));
    java_string(&mut caller, name)
}

extern "system" fn set_session_id(mut caller: EnvUnowned<'_>, _: JClass<'_>, name: JString<'_>) {
    with_env(&mut caller, |env| {
        let name = string(env, &name)?;
        with_recording(env, |recording| recording.rename_session(name))
    });
}
