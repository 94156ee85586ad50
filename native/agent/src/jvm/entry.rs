//! The native methods of `dev.jripple.agent.Native`.

use std::ffi::c_void;
use std::ptr::null_mut;

use jni::objects::{JByteArray, JClass, JObject, JString};
use jni::sys::{jboolean, jbyteArray, jint, jstring};
use jni::{JNIEnv, NativeMethod};
use jripple_classfile::{ClassFile, text};
use jripple_coverage::GapKind;
use jripple_probes::ProbeId;

use super::{jvmti, shielded};
use crate::agent::Agent;
use crate::collector::Message;
use crate::filter::{Origin, Verdict, judge};
use crate::pages::Pages;
use crate::transform::warn_about_jacoco;
use crate::warn::{self, warn};

fn native(name: &str, signature: &str, function: *mut c_void) -> NativeMethod {
    NativeMethod { name: name.into(), sig: signature.into(), fn_ptr: function }
}

/// The JVM finds a native method by its symbol only for classes of the loader that loaded the
/// library, which is not always `Native`'s. So that class binds itself, or has it done.
#[unsafe(no_mangle)]
extern "system" fn Java_dev_jripple_agent_Native_bind(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    natives: JClass<'_>,
) {
    const STRING: &str = "Ljava/lang/String;";
    shielded(|| {
        warn::init();
        let methods = [
            native("start", &format!("({STRING}[BLjava/lang/Thread;){STRING}"), start as _),
            native("accept", "(I)V", announce as _),
            native("measuresBootClasses", "()Z", measures_boot_classes as _),
            native("rewrite", &format!("({STRING}[B{STRING}{STRING}{STRING})[B"), rewrite as _),
        ];
        env.register_native_methods(&natives, &methods).ok()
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

pub(super) fn string(env: &JNIEnv<'_>, string: &JString<'_>) -> Option<String> {
    // SAFETY: each caller's Java declaration gives the parameter the type String; null is refused.
    let chars = unsafe { env.get_string_unchecked(string) }.ok()?;
    Some(text::decode(chars.to_bytes()).into_owned())
}

/// Returns what is wrong with the options, or null.
extern "system" fn start(
    env: JNIEnv<'_>,
    this: JObject<'_>,
    options: JString<'_>,
    page_template: JByteArray<'_>,
    collector: JObject<'_>,
) -> jstring {
    let problem = shielded(|| {
        let pages = Pages::new(env.convert_byte_array(&page_template).ok()?, env.new_global_ref(this).ok()?);
        if let Err(problem) = Agent::start(&string(&env, &options).unwrap_or_default(), pages) {
            return env.new_string(problem).ok();
        }
        if let Err(error) = jvmti::start(&env, &collector) {
            warn(format_args!(
                "this JVM refuses to run the collector ({error}); coverage will be incomplete"
            ));
        }
        None
    });
    problem.map_or(null_mut(), JString::into_raw)
}

extern "system" fn measures_boot_classes(_: JNIEnv<'_>, _: JClass<'_>) -> jboolean {
    Agent::get().is_some_and(|agent| agent.options.boot_classes).into()
}

extern "system" fn announce(_: JNIEnv<'_>, _: JObject<'_>, probe: jint) {
    shielded(|| Agent::get().map(|agent| agent.send(Message::Hit(ProbeId(probe as u32)))));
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
        let agent = Agent::get()?;
        // A loader may define a class without naming it.
        let own_name =
            || Some(ClassFile::read(&env.convert_byte_array(&class).ok()?).ok()?.name().into_owned());
        let name = string(&env, &name).or_else(own_name)?;
        if name.starts_with("org/jacoco/agent/rt/") && name.ends_with("/CoverageTransformer") {
            warn_about_jacoco();
        }
        let location =
            string(&env, &protocol).zip(string(&env, &file)).map(|(protocol, file)| protocol + ":" + &file);
        let origin = Origin { loader: string(&env, &loader), location };
        match judge(&agent.options, &name, &origin) {
            Verdict::Ignore => None,
            Verdict::Exclude(reason) => {
                agent.note_class(&name, GapKind::Excluded, reason);
                None
            }
            Verdict::Measure => {
                let bytes = env.convert_byte_array(&class).ok()?;
                let rewritten = agent.transform(&mut env, &name, &bytes, origin)?;
                let no_room = |_: &_| {
                    agent.note_class(&name, GapKind::Unmeasured, "the heap was full when it was loaded")
                };
                env.byte_array_from_slice(&rewritten).inspect_err(no_room).ok()
            }
        }
    });
    _ = env.exception_clear();
    rewritten.map_or(null_mut(), JByteArray::into_raw)
}
