//! The native methods of per-test recording. They run on the calling thread.

use std::ptr::null_mut;

use jni::objects::{JByteArray, JClass, JString};
use jni::sys::{jboolean, jbyteArray, jint, jlong, jstring};
use jni::{JNIEnv, NativeMethod};
use jripple_coverage::{Outcome, Runner};
use jripple_probes::hooked_jdk_class_names;

use super::api::with_recording;
use super::{STRING, native, shielded, string};
use crate::agent::Agent;
use crate::surroundings::Use;

pub(super) fn methods() -> [NativeMethod; 6] {
    [
        native("testEvent", &format!("(IZ{STRING}IJ)V"), test_event as _),
        native("hookedJdkClasses", &format!("(){STRING}"), hooked_jdk_classes as _),
        native("hookJdkClass", &format!("({STRING}[B)[B"), hook_jdk_class as _),
        native("noteJvm", &format!("({STRING}{STRING}{STRING})V"), note_jvm as _),
        native("noteBlindSpot", &format!("({STRING})V"), note_blind_spot as _),
        native("noteUse", &format!("(I{STRING})V"), note_use as _),
    ]
}

/// `step` is 0 for a start, 1 for an outcome, and 2 for an end.
extern "system" fn test_event(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    step: jint,
    is_test: jboolean,
    name: JString<'_>,
    outcome: jint,
    thread: jlong,
) {
    with_recording(|recording| {
        let runner = string(&env, &name).map(if is_test == 0 { Runner::Class } else { Runner::Test })?;
        let outcome = *Outcome::ALL.get(outcome as usize)?;
        recording.collector.switch_tests(&mut env, |tests| match step {
            0 => tests.start(runner, thread),
            1 => tests.judge(runner, outcome),
            _ => tests.finish(runner, outcome),
        });
        Some(())
    });
}

extern "system" fn hooked_jdk_classes(env: JNIEnv<'_>, _: JClass<'_>) -> jstring {
    let names = shielded(|| env.new_string(hooked_jdk_class_names().collect::<Vec<_>>().join(" ")).ok());
    names.map_or(null_mut(), JString::into_raw)
}

extern "system" fn hook_jdk_class(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    name: JString<'_>,
    class: JByteArray<'_>,
) -> jbyteArray {
    let hooked = shielded(|| {
        let name =
            string(&env, &name).filter(|name| hooked_jdk_class_names().any(|hooked| hooked == name))?;
        let original = env.convert_byte_array(&class).ok()?;
        let hooked = Agent::get()?.hook(&mut env, &name, &original)?;
        env.byte_array_from_slice(&hooked).ok()
    });
    hooked.map_or(null_mut(), JByteArray::into_raw)
}

extern "system" fn note_jvm(
    env: JNIEnv<'_>,
    _: JClass<'_>,
    home: JString<'_>,
    temporary: JString<'_>,
    arguments: JString<'_>,
) {
    shielded(|| {
        Agent::get()?.note_jvm(&string(&env, &home)?, &string(&env, &temporary)?, &string(&env, &arguments)?);
        Some(())
    });
}

extern "system" fn note_blind_spot(env: JNIEnv<'_>, _: JClass<'_>, reason: JString<'_>) {
    shielded(|| {
        Agent::get()?.note_blind_spot(&string(&env, &reason)?);
        Some(())
    });
}

extern "system" fn note_use(env: JNIEnv<'_>, _: JClass<'_>, what: jint, name: JString<'_>) {
    shielded(|| {
        Agent::get()
            .filter(|agent| agent.options().is_some())?
            .note_use(Use::numbered(what)?, &string(&env, &name)?);
        Some(())
    });
}
