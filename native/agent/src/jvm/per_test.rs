//! The native methods of per-test recording. They run on the calling thread.

use std::ptr::null_mut;

use jni::objects::{JByteArray, JClass, JObject, JString};
use jni::sys::{jboolean, jbyteArray, jint, jlong, jobject, jstring};
use jni::{EnvUnowned, jni_sig, jni_str};
use jripple_coverage::{Digest, Outcome, Runner, Work};

use super::border::{Binding, STRING, java_string, native, string, with_env};
use super::calls::byte_array;
use super::members::field;
use super::stack::current_stack;
use crate::agent::Agent;
use crate::per_test::{Event, hooked_jdk_class_names, is_hooked_jdk_class};

pub(super) fn methods() -> [Binding; 8] {
    [
        native("testEvent", &format!("(IZ{STRING}IJ)V"), test_event as _),
        native("hookedJdkClasses", &format!("(){STRING}"), hooked_jdk_classes as _),
        native("hookJdkClass", &format!("({STRING}[B)[B"), hook_jdk_class as _),
        native("noteJvm", &format!("({STRING}{STRING}{STRING})V"), note_jvm as _),
        native("noteBlindSpot", &format!("({STRING})V"), note_blind_spot as _),
        native("noteUse", &format!("(I{STRING}{STRING})V"), note_use as _),
        native("workEvent", &format!("(I{STRING}I)V"), work_event as _),
        native("folderOf", "(Ljava/lang/Object;)Ljava/lang/Object;", folder_of as _),
    ]
}

extern "system" fn test_event(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    step: jint,
    is_test: jboolean,
    name: JString<'_>,
    outcome: jint,
    thread: jlong,
) {
    with_env(&mut caller, |env| {
        let name = string(env, &name)?;
        let runner = if is_test { Runner::Test(name) } else { Runner::Class(name) };
        let outcome = *Outcome::ALL.get(outcome as usize)?;
        let step = Event::numbered(step)?;
        let agent = Agent::get()?;
        agent.transformer.inputs.switched();
        agent.with_recording(env, |recording| {
            recording.collector.switch_tests(recording.tables, |tests| match step {
                Event::Prepare => tests.prepare(runner, thread),
                Event::Start => tests.start(runner, thread),
                Event::Judge => tests.judge(runner, outcome),
                Event::Finish => tests.finish(runner, outcome),
                other => log::error!("{other:?} is no step of a test"),
            })
        })
    });
}

/// `name` is that of a class, and `key` tells Spring's contexts apart.
extern "system" fn work_event(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    step: jint,
    name: JString<'_>,
    key: jint,
) {
    with_env(&mut caller, |env| {
        let agent = Agent::get()?;
        let inputs = &agent.transformer.inputs;
        let step = Event::numbered(step)?;
        let name = string(env, &name)?;
        let work = match step {
            Event::InitializerStarted | Event::InitializerFinished => Work::Initializer(name),
            // A bean that is made after its context has started counts for all who use Spring's beans.
            Event::BeanStarted | Event::BeanFinished => Work::Library(inputs.library_of(&name)?),
            _ => Work::Container { what: "a Spring context".into(), key: Digest::of(key.to_le_bytes()) },
        };
        if step == Event::ContextUsed {
            inputs.note_reliance(&work);
            return Some(());
        }
        let starts = matches!(step, Event::InitializerStarted | Event::ContextStarted | Event::BeanStarted);
        inputs.switched();
        agent.with_recording(env, |recording| {
            recording.collector.switch_work(recording.tables, |tests| {
                if starts { tests.start_work(work) } else { tests.finish_work(&work) }
            })
        })
    });
}

/// The path of the folder that a `UnixSecureDirectoryStream` is open on, or null. No method tells it.
extern "system" fn folder_of(mut caller: EnvUnowned<'_>, _: JClass<'_>, stream: JObject<'_>) -> jobject {
    let folder = with_env(&mut caller, |env| {
        let plain = field(env, &stream, jni_str!("ds"), jni_sig!("Lsun/nio/fs/UnixDirectoryStream;")).ok()?;
        field(env, &plain, jni_str!("dir"), jni_sig!("Lsun/nio/fs/UnixPath;")).ok()
    });
    folder.map_or(null_mut(), JObject::into_raw)
}

extern "system" fn hooked_jdk_classes(mut caller: EnvUnowned<'_>, _: JClass<'_>) -> jstring {
    java_string(&mut caller, Some(Vec::from_iter(hooked_jdk_class_names()).join(" ")))
}

extern "system" fn hook_jdk_class(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    name: JString<'_>,
    class: JByteArray<'_>,
) -> jbyteArray {
    let hooked = with_env(&mut caller, |env| {
        let name = string(env, &name).filter(|name| is_hooked_jdk_class(name))?;
        let original = env.convert_byte_array(&class).ok()?;
        let hooked = Agent::get()?.transformer.add_test_hooks(env, &name, &original)?;
        byte_array(env, &hooked).ok()
    });
    hooked.map_or(null_mut(), JByteArray::into_raw)
}

extern "system" fn note_jvm(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    home: JString<'_>,
    temporary: JString<'_>,
    arguments: JString<'_>,
) {
    with_env(&mut caller, |env| {
        let inputs = &Agent::get()?.transformer.inputs;
        inputs.note_jvm(&string(env, &home)?, &string(env, &temporary)?, &string(env, &arguments)?);
        Some(())
    });
}

extern "system" fn note_blind_spot(mut caller: EnvUnowned<'_>, _: JClass<'_>, reason: JString<'_>) {
    with_env(&mut caller, |env| {
        Agent::get()?.transformer.notes.blind_spot(&string(env, &reason)?);
        Some(())
    });
}

extern "system" fn note_use(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    what: jint,
    name: JString<'_>,
    entry: JString<'_>,
) {
    with_env(&mut caller, |env| {
        let agent = Agent::get()?;
        // The JDK's classes keep their hooks after a detach.
        if agent.options().is_some() {
            let name = string(env, &name)?;
            let entry = string(env, &entry)?;
            let inputs = &agent.transformer.inputs;
            inputs.note_use(Event::numbered(what)?, &name, &entry, &mut || current_stack(env, inputs));
        }
        Some(())
    });
}
