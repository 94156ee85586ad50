//! The native methods that start the agent, rewrite classes and announce hits.

use std::ptr::null_mut;
use std::sync::Arc;

use jni::objects::{JByteArray, JClass, JObject, JString};
use jni::sys::{jboolean, jbyteArray, jint, jobject, jstring};
use jni::{Env, EnvUnowned, jni_sig, jni_str};
use jripple_classfile::ClassFile;
use jripple_probes::ProbeId;

use super::border::{STRING, bind, java_string, native, shielded, string, with_env};
use super::calls::{byte_array, find_class};
use super::members::call_static;
use super::{api, jvmti, missed, per_test};
use crate::agent::Agent;
use crate::load::jacoco;
use crate::message::Message;
use crate::neighbours::{Neighbours, arguments_of_process};
use crate::options::Options;
use crate::origin::Origin;
use crate::pages::{PageTemplate, Pages};
use crate::warn::{self, warn};

/// The JVM finds a native method by its symbol only for classes of the loader that loaded the
/// library, which is not always `Native`'s. So that class binds itself, or has it done.
#[unsafe(no_mangle)]
extern "system" fn Java_dev_jripple_agent_Native_bind(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    natives: JClass<'_>,
) {
    with_env(&mut caller, |env| {
        warn::init();
        let methods = [
            native("install", "([BLjava/lang/Thread;IZ)V", install as _),
            native("jvmArguments", &format!("()[{STRING}"), jvm_arguments as _),
            native("loadedClasses", "()[Ljava/lang/Class;", loaded_classes as _),
            native("start", &format!("({STRING}{STRING}){STRING}"), start as _),
            native("noteNeighbours", &format!("({STRING}{STRING})V"), note_neighbours as _),
            native("accept", "(I)V", announce as _),
            native("measuresBootClasses", "()Z", measures_boot_classes as _),
            native("recordsTests", "()Z", records_tests as _),
            native("wantsMBean", "()Z", wants_mbean as _),
            native("measures", &format!("({STRING}{STRING}{STRING}{STRING})Z"), measures as _),
            native("rewrite", &format!("({STRING}[B{STRING}{STRING}{STRING}Z)[B"), rewrite as _),
            native("noteUnmeasured", &format!("({STRING}{STRING})V"), note_unmeasured as _),
            native("offlineTable", "([B)[B", offline_table as _),
        ];
        let all: Vec<_> = methods
            .into_iter()
            .chain(api::methods())
            .chain(missed::methods())
            .chain(per_test::methods())
            .collect();
        // SAFETY: each table gives a function the signature that its parameters spell.
        unsafe { bind(env, &natives, &all) }.ok()
    });
}

#[unsafe(no_mangle)]
extern "system" fn Java_java_lang_JRippleLoader_bind(
    caller: EnvUnowned<'_>,
    class: JClass<'_>,
    natives: JClass<'_>,
) {
    Java_dev_jripple_agent_Native_bind(caller, class, natives);
}

extern "system" fn install(
    mut caller: EnvUnowned<'_>,
    this: JObject<'_>,
    page_template: JByteArray<'_>,
    collector: JObject<'_>,
    java_version: jint,
    is_openj9: jboolean,
) {
    with_env(&mut caller, |env| {
        let java = Arc::new(env.new_global_ref(this).ok()?);
        let class_file = env.convert_byte_array(&page_template).ok()?;
        let template = PageTemplate { class_file, java_version: java_version as u32 };
        let can_unfold = !is_openj9;
        Agent::install(java.clone(), Pages::new(template, can_unfold, java), java_version as u16);
        if let Err(error) = jvmti::start(env, &collector) {
            warn(format_args!(
                "this JVM refuses to run the collector ({error}); coverage will be incomplete"
            ));
        }
        Some(())
    });
}

/// Returns null if the JDK lacks the method.
extern "system" fn jvm_arguments(mut caller: EnvUnowned<'_>, _: JClass<'_>) -> jobject {
    let arguments = with_env(&mut caller, |env| {
        let class = find_class(env, "jdk/internal/misc/VM").ok()?;
        let signature = jni_sig!("()[Ljava/lang/String;");
        call_static(env, &class, jni_str!("getRuntimeArguments"), signature).ok()?.l().ok()
    });
    arguments.map_or(null_mut(), JObject::into_raw)
}

/// Returns null if the JVM does not tell.
extern "system" fn loaded_classes(mut caller: EnvUnowned<'_>, _: JClass<'_>) -> jobject {
    let classes = with_env(&mut caller, |env| Some(jvmti::loaded_classes(env)?.into_raw()));
    classes.unwrap_or(null_mut())
}

/// Returns what is wrong with the options, or null.
extern "system" fn start(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    options: JString<'_>,
    program: JString<'_>,
) -> jstring {
    let problem = with_env(&mut caller, |env| {
        let options = string(env, &options).unwrap_or_default();
        let program = string(env, &program).unwrap_or_default();
        Agent::get()?.start(env, &options, program).err()
    });
    java_string(&mut caller, problem)
}

extern "system" fn note_neighbours(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    arguments: JString<'_>,
    class_path: JString<'_>,
) {
    with_env(&mut caller, |env| {
        let told: Option<Vec<_>> =
            string(env, &arguments).map(|all| all.split('\0').map(String::from).collect());
        let is_java_8 = told.is_none();
        let arguments = told.unwrap_or_else(arguments_of_process);
        let (agent, class_path) = (Agent::get()?, string(env, &class_path)?);
        agent.transformer.neighbours.set(Neighbours::among(&arguments, &class_path, is_java_8)).ok()?;
        agent.survey(|| crate::survey::named_at_launch(&class_path, &arguments));
        Some(())
    });
}

/// One of the options that Java asks about; false if there is no recording.
fn option(read: impl FnOnce(&Options) -> bool) -> jboolean {
    shielded(|| Some(read(&*Agent::get()?.options()?))).unwrap_or(false)
}

extern "system" fn measures_boot_classes(_: EnvUnowned<'_>, _: JClass<'_>) -> jboolean {
    option(|options| options.boot_classes)
}

extern "system" fn records_tests(_: EnvUnowned<'_>, _: JClass<'_>) -> jboolean {
    option(|options| options.per_test)
}

extern "system" fn wants_mbean(_: EnvUnowned<'_>, _: JClass<'_>) -> jboolean {
    option(|options| options.jmx)
}

extern "system" fn announce(_: EnvUnowned<'_>, _: JObject<'_>, probe: jint) {
    shielded(|| {
        Agent::get()?.outbox.send(Message::Hit(ProbeId(probe as u32)));
        Some(())
    });
}

fn origin(env: &Env<'_>, loader: &JString<'_>, protocol: &JString<'_>, file: &JString<'_>) -> Origin {
    let location = match (string(env, protocol), string(env, file)) {
        (Some(protocol), Some(file)) => Some(protocol + ":" + &file),
        _ => None,
    };
    Origin { loader: string(env, loader), location, is_redefinition: false }
}

extern "system" fn measures(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    name: JString<'_>,
    loader: JString<'_>,
    protocol: JString<'_>,
    file: JString<'_>,
) -> jboolean {
    let class =
        with_env(&mut caller, |env| Some((string(env, &name)?, origin(env, &loader, &protocol, &file))));
    let Some(((name, origin), agent)) = class.zip(Agent::get()) else { return false };
    option(|options| {
        // Java asks this about each class that is loaded already, and such a class may have run without probes.
        agent.transformer.note_passed_over(options, &name, &origin);
        agent.transformer.concerns(options, &name, &origin)
    })
}

/// A loader may define a class without naming it.
fn name_in_class_file(env: &Env<'_>, class: &JByteArray<'_>) -> Option<String> {
    let bytes = env.convert_byte_array(class).ok()?;
    Some(ClassFile::read(&bytes).ok()?.name().into_owned())
}

extern "system" fn rewrite(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    name: JString<'_>,
    class: JByteArray<'_>,
    loader: JString<'_>,
    protocol: JString<'_>,
    file: JString<'_>,
    is_redefinition: jboolean,
) -> jbyteArray {
    let rewritten = with_env(&mut caller, |env| {
        let name = string(env, &name);
        if missed::is_left_to_the_hook(!loader.is_null()) {
            return None;
        }
        jacoco::notice(name.as_deref().unwrap_or_default());
        missed::note_arrival(name.as_deref());
        let agent = Agent::get()?;
        let options = agent.options()?;
        let name = name.or_else(|| name_in_class_file(env, &class))?;
        let origin = Origin { is_redefinition, ..origin(env, &loader, &protocol, &file) };
        let bytes = agent
            .transformer
            .transform(env, &options, &name, origin, |env| env.convert_byte_array(&class))?;
        let array = byte_array(env, &bytes);
        if array.is_err() {
            agent.transformer.notes.unmeasured(&name, "the heap was full when it was loaded");
        }
        array.ok()
    });
    rewritten.map_or(null_mut(), JByteArray::into_raw)
}

extern "system" fn note_unmeasured(
    mut caller: EnvUnowned<'_>,
    _: JClass<'_>,
    name: JString<'_>,
    reason: JString<'_>,
) {
    with_env(&mut caller, |env| {
        Agent::get()?.transformer.notes.unmeasured(&string(env, &name)?, &string(env, &reason)?);
        Some(())
    });
}

extern "system" fn offline_table(mut caller: EnvUnowned<'_>, _: JClass<'_>, data: JByteArray<'_>) -> jobject {
    let table = with_env(&mut caller, |env| {
        let data = env.convert_byte_array(&data).ok()?;
        let agent = Agent::get()?;
        let table = agent.offline_pages.table(env, &agent.transformer, &data)?;
        env.new_local_ref(&**table).ok()
    });
    table.map_or(null_mut(), JByteArray::into_raw)
}
