//! The native methods behind the Java API and the MBean. They run on the calling thread.

use std::ptr::null_mut;

use jni::objects::{JByteArray, JClass, JString};
use jni::sys::{jboolean, jbyteArray, jstring};
use jni::{JNIEnv, NativeMethod};

use super::border::{STRING, java_string, native, shielded, string};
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

/// `None` if there is no recording.
fn with_recording<T>(env: &mut JNIEnv<'_>, work: impl FnOnce(&mut Recording<'_>) -> T) -> Option<T> {
    Agent::get()?.with_recording(env, work)
}

/// Returns why it failed, or null.
extern "system" fn dump(mut env: JNIEnv<'_>, _: JClass<'_>, reset: jboolean) -> jstring {
    let problem = shielded(|| with_recording(&mut env, |recording| recording.dump(reset != 0))?.err());
    java_string(&env, problem.map(|problem| problem.to_string()))
}

extern "system" fn reset(mut env: JNIEnv<'_>, _: JClass<'_>) {
    shielded(|| with_recording(&mut env, |recording| recording.reset()));
}

extern "system" fn snapshot(mut env: JNIEnv<'_>, _: JClass<'_>, reset: jboolean) -> jbyteArray {
    let bytes = shielded(|| {
        if reset == 0 {
            let data = with_recording(&mut env, |recording| recording.snapshot())?;
            return env.byte_array_from_slice(&data).ok();
        }
        let handover = with_recording(&mut env, |recording| recording.hand_over())?;
        // If the heap has no room for the array, the hits stay.
        let bytes = env.byte_array_from_slice(&handover.data).ok();
        with_recording(&mut env, |recording| recording.settle(handover.ticket, bytes.is_some()));
        bytes
    });
    bytes.map_or(null_mut(), JByteArray::into_raw)
}

extern "system" fn session_id(mut env: JNIEnv<'_>, _: JClass<'_>) -> jstring {
    let name = shielded(|| with_recording(&mut env, |recording| recording.session_name().to_owned()));
    java_string(&env, name)
}

extern "system" fn set_session_id(mut env: JNIEnv<'_>, _: JClass<'_>, name: JString<'_>) {
    shielded(|| {
        let name = string(&env, &name)?;
        with_recording(&mut env, |recording| recording.rename_session(name))
    });
}
