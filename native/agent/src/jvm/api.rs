//! The native methods behind the Java API and the MBean. They run on the calling thread.

use std::ptr::null_mut;

use jni::objects::{JByteArray, JClass, JString};
use jni::sys::{jboolean, jbyteArray, jstring};
use jni::{JNIEnv, NativeMethod};

use super::{STRING, native, shielded, string};
use crate::agent::Agent;
use crate::recording::Recording;

pub(super) fn methods() -> [NativeMethod; 5] {
    [
        native("dump", &format!("(Z){STRING}"), dump as _),
        native("reset", "()V", reset as _),
        native("snapshot", "(Z)[B", snapshot as _),
        native("sessionId", &format!("(){STRING}"), session_id as _),
        native("setSessionId", &format!("({STRING})V"), set_session_id as _),
    ]
}

pub(super) fn with_recording<T>(work: impl FnOnce(&mut Recording<'_>) -> Option<T>) -> Option<T> {
    shielded(|| Agent::get()?.with_recording(work)?)
}

/// Returns why it failed, or null.
extern "system" fn dump(mut env: JNIEnv<'_>, _: JClass<'_>, reset: jboolean) -> jstring {
    let problem = with_recording(|recording| recording.dump(&mut env, reset != 0).err());
    problem.and_then(|problem| env.new_string(problem.to_string()).ok()).map_or(null_mut(), JString::into_raw)
}

extern "system" fn reset(mut env: JNIEnv<'_>, _: JClass<'_>) {
    with_recording(|recording| {
        recording.reset(&mut env);
        Some(())
    });
}

extern "system" fn snapshot(mut env: JNIEnv<'_>, _: JClass<'_>, reset: jboolean) -> jbyteArray {
    let bytes = with_recording(|recording| {
        if reset == 0 {
            return env.byte_array_from_slice(&recording.snapshot(&env)).ok();
        }
        let (data, ticket) = recording.hand_over(&mut env);
        let bytes = env.byte_array_from_slice(&data).ok();
        recording.settle(ticket, bytes.is_some());
        bytes
    });
    bytes.map_or(null_mut(), JByteArray::into_raw)
}

extern "system" fn session_id(env: JNIEnv<'_>, _: JClass<'_>) -> jstring {
    with_recording(|recording| env.new_string(recording.session_name()).ok())
        .map_or(null_mut(), JString::into_raw)
}

extern "system" fn set_session_id(env: JNIEnv<'_>, _: JClass<'_>, name: JString<'_>) {
    with_recording(|recording| string(&env, &name).map(|name| recording.rename_session(name)));
}
