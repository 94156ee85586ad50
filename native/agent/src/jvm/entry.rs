//! The native methods that start the agent, rewrite classes and announce hits.

use std::ptr::null_mut;

use jni::JNIEnv;
use jni::objects::{JByteArray, JClass, JObject, JString};
use jni::sys::{jboolean, jbyteArray, jint, jobject, jstring};
use jripple_classfile::ClassFile;
use jripple_coverage::GapKind;
use jripple_probes::{ProbeId, takes_test_hooks};

use super::{STRING, api, jvmti, native, per_test, shielded, string};
use crate::agent::Agent;
use crate::collector::Message;
use crate::filter::{Origin, Verdict, has_class_file, hooks_for, judge};
use crate::options::Options;
use crate::page_template::PageTemplate;
use crate::pages::Pages;
use crate::transform::warn_about_jacoco;
use crate::warn::{self, warn};

/// The JVM finds a native method by its symbol only for classes of the loader that loaded the
/// library, which is not always `Native`'s. So that class binds itself, or has it done.
#[unsafe(no_mangle)]
extern "system" fn Java_dev_jripple_agent_Native_bind(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    natives: JClass<'_>,
) {
    shielded(|| {
        warn::init();
        let methods = [
            native("install", "([BLjava/lang/Thread;IZ)V", install as _),
            native("jvmArguments", &format!("()[{STRING}"), jvm_arguments as _),
            native("start", &format!("({STRING}{STRING}){STRING}"), start as _),
            native("accept", "(I)V", announce as _),
            native("measuresBootClasses", "()Z", measures_boot_classes as _),
            native("recordsTests", "()Z", records_tests as _),
            native("wantsMBean", "()Z", wants_mbean as _),
            native("measures", &format!("({STRING}{STRING}{STRING}{STRING})Z"), measures as _),
            native("rewrite", &format!("({STRING}[B{STRING}{STRING}{STRING})[B"), rewrite as _),
            native("noteUnmeasured", &format!("({STRING}{STRING})V"), note_unmeasured as _),
            native("offlineTable", "([B)[B", offline_table as _),
        ];
        env.register_native_methods(&natives, &methods)
            .and_then(|()| env.register_native_methods(&natives, &api::methods()))
            .and_then(|()| env.register_native_methods(&natives, &per_test::methods()))
            .ok()
    });
}

#[unsafe(no_mangle)]
extern "system" fn Java_java_lang_JRippleLoader_bind(
    env: JNIEnv<'_>,
    class: JClass<'_>,
    natives: JClass<'_>,
) {
    Java_dev_jripple_agent_Native_bind(env, class, natives);
}

extern "system" fn install(
    env: JNIEnv<'_>,
    this: JObject<'_>,
    page_template: JByteArray<'_>,
    collector: JObject<'_>,
    java_version: jint,
    is_openj9: jboolean,
) {
    shielded(|| {
        let java = env.new_global_ref(this).ok()?;
        let class_file = env.convert_byte_array(&page_template).ok()?;
        let template = PageTemplate { class_file, java_version: java_version as u32 };
        let can_unfold = is_openj9 == 0;
        Agent::install(java.clone(), Pages::new(template, can_unfold, java));
        let refusal = jvmti::start(&env, &collector).err();
        refusal.map(|error| {
            warn(format_args!("this JVM refuses to run the collector ({error}); coverage will be incomplete"))
        })
    });
}

/// Returns null if the JDK lacks the method.
extern "system" fn jvm_arguments(mut env: JNIEnv<'_>, _: JClass<'_>) -> jobject {
    let arguments = shielded(|| {
        let signature = format!("()[{STRING}");
        env.call_static_method("jdk/internal/misc/VM", "getRuntimeArguments", signature, &[]).ok()?.l().ok()
    });
    _ = env.exception_clear();
    arguments.map_or(null_mut(), JObject::into_raw)
}

/// Returns what is wrong with the options, or null.
extern "system" fn start(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    options: JString<'_>,
    program: JString<'_>,
) -> jstring {
    let problem = shielded(|| {
        let [options, program] = [&options, &program].map(|text| string(&env, text).unwrap_or_default());
        let problem = Agent::get()?.start(&mut env, &options, program).err()?;
        env.new_string(problem).ok()
    });
    problem.map_or(null_mut(), JString::into_raw)
}

fn option(read: impl FnOnce(&Options) -> bool) -> jboolean {
    shielded(|| Some(read(&*Agent::get()?.options()?))).unwrap_or(false).into()
}

extern "system" fn measures_boot_classes(_: JNIEnv<'_>, _: JClass<'_>) -> jboolean {
    option(|options| options.boot_classes)
}

extern "system" fn records_tests(_: JNIEnv<'_>, _: JClass<'_>) -> jboolean {
    option(|options| options.per_test)
}

extern "system" fn wants_mbean(_: JNIEnv<'_>, _: JClass<'_>) -> jboolean {
    option(|options| options.jmx)
}

extern "system" fn announce(_: JNIEnv<'_>, _: JObject<'_>, probe: jint) {
    shielded(|| Agent::get().map(|agent| agent.send(Message::Hit(ProbeId(probe as u32)))));
}

fn origin(env: &JNIEnv<'_>, loader: &JString<'_>, protocol: &JString<'_>, file: &JString<'_>) -> Origin {
    let location =
        string(env, protocol).zip(string(env, file)).map(|(protocol, file)| protocol + ":" + &file);
    Origin { loader: string(env, loader), location }
}

extern "system" fn measures(
    env: JNIEnv<'_>,
    _: JClass<'_>,
    name: JString<'_>,
    loader: JString<'_>,
    protocol: JString<'_>,
    file: JString<'_>,
) -> jboolean {
    let origin = origin(&env, &loader, &protocol, &file);
    option(|options| {
        string(&env, &name).is_some_and(|name| {
            // A record of tests lists every class that was loaded, and hooks some of the frameworks'.
            (options.per_test && has_class_file(&name, &origin))
                || hooks_for(options, &name, &origin).is_some()
                || !matches!(judge(options, &name, &origin), Verdict::Ignore)
        })
    })
}

extern "system" fn rewrite(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    name: JString<'_>,
    class: JByteArray<'_>,
    loader: JString<'_>,
    protocol: JString<'_>,
    file: JString<'_>,
) -> jbyteArray {
    let rewritten = shielded(|| {
        let (agent, options) = (Agent::get()?, Agent::get()?.options()?);
        // A loader may define a class without naming it.
        let own_name =
            || Some(ClassFile::read(&env.convert_byte_array(&class).ok()?).ok()?.name().into_owned());
        let name = string(&env, &name).or_else(own_name)?;
        if name.starts_with("org/jacoco/agent/rt/") && name.ends_with("/CoverageTransformer") {
            warn_about_jacoco();
        }
        let origin = origin(&env, &loader, &protocol, &file);
        let original = |env: &JNIEnv<'_>| env.convert_byte_array(&class).ok();
        let (verdict, hooks) = (judge(&options, &name, &origin), hooks_for(&options, &name, &origin));
        let bytes = matches!(verdict, Verdict::Measure).then(|| original(&env)).flatten();
        if options.per_test && has_class_file(&name, &origin) {
            agent.note_loaded(&name, &origin, bytes.as_deref());
        }
        let mut rewritten = match verdict {
            Verdict::Ignore => None,
            Verdict::Exclude(reason) => {
                agent.note_class(&name, GapKind::Excluded, reason);
                None
            }
            Verdict::Measure => {
                bytes.and_then(|bytes| agent.transform(&mut env, &options, &name, &bytes, origin))
            }
        };
        if let (None, Some(rules)) = (&rewritten, hooks) {
            let refused = |error: &_| warn(format_args!("{name} gets no hooks: {error}"));
            rewritten = rules.apply(&original(&env)?).inspect_err(refused).ok().flatten();
        }
        if options.per_test && takes_test_hooks(&name) {
            let bytes = rewritten.clone().or_else(|| original(&env))?;
            rewritten = agent.hook(&mut env, &name, &bytes).or(rewritten);
        }
        let no_room =
            |_: &_| agent.note_class(&name, GapKind::Unmeasured, "the heap was full when it was loaded");
        env.byte_array_from_slice(&rewritten?).inspect_err(no_room).ok()
    });
    _ = env.exception_clear();
    rewritten.map_or(null_mut(), JByteArray::into_raw)
}

extern "system" fn note_unmeasured(env: JNIEnv<'_>, _: JClass<'_>, name: JString<'_>, reason: JString<'_>) {
    shielded(|| {
        Agent::get()?.note_class(&string(&env, &name)?, GapKind::Unmeasured, &string(&env, &reason)?);
        Some(())
    });
}

extern "system" fn offline_table(mut env: JNIEnv<'_>, _: JClass<'_>, data: JByteArray<'_>) -> jobject {
    let table = shielded(|| {
        let data = env.convert_byte_array(&data).ok()?;
        let table = Agent::get()?.offline_table(&mut env, &data)?;
        env.new_local_ref(&table).ok()
    });
    table.map_or(null_mut(), JObject::into_raw)
}
