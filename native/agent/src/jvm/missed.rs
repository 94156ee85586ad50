//! Rewrites the classes that never reach the transformer.
//!
//! The JDK calls a transformer as Java code. Near a stack overflow, or with a full heap, that call fails,
//! and the class loads as it is. So a native hook comes after the JDK's, and takes each class that has
//! not arrived. The JVM calls hooks in the order in which their environments were made, so this one also
//! follows every Java agent on the command line, which is what [`jacoco`] needs.

use std::cell::Cell;
use std::ffi::{CStr, c_char};

use jni::objects::{JClass, JObject};
use jni::sys::{jboolean, jint};
use jni::{Env, EnvUnowned, jni_sig, jni_str};
use jripple_classfile::{ClassFile, text};
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

use super::border::{Binding, native, shielded, with_env};
use super::jvmti::{self, EVENT_CLASS_FILE_LOAD, Environment, Jvmti};
use super::members::{field, text_field};
use crate::agent::Agent;
use crate::load::jacoco;
use crate::origin::Origin;
use crate::warn::warn;

/// Another agent's transformer may load classes between ours and the hook. This many can be nested.
const MAX_NESTING: usize = 8;
const NO_CLASS: u64 = 0;

thread_local! {
    /// The hashes of the names that have reached the transformer and not yet the hook, the latest first.
    static ARRIVED: Cell<[u64; MAX_NESTING]> = const { Cell::new([NO_CLASS; MAX_NESTING]) };
}

/// The environment whose hook is on.
static WATCHING: Mutex<Option<Environment>> = Mutex::new(None);

pub(super) fn methods() -> [Binding; 2] {
    [native("catchMissedClasses", "(Z)V", start as _), native("stopCatchingClasses", "()V", stop as _)]
}

/// A loader may define a class without naming it.
fn hash_of(name: Option<&str>) -> u64 {
    xxh3_64(name.unwrap_or_default().as_bytes())
}

/// Notes that the transformer has got the class that this thread is loading.
pub(super) fn note_arrival(name: Option<&str>) {
    let mut arrived = ARRIVED.get();
    arrived.rotate_right(1);
    arrived[0] = hash_of(name);
    ARRIVED.set(arrived);
}

/// Whether the transformer must leave a class to the hook. The hook takes none of the boot loader's.
pub(super) fn is_left_to_the_hook(has_loader: bool) -> bool {
    has_loader && jacoco::comes_later() && WATCHING.lock().is_some()
}

/// Whether the transformer has got a class. Each arrival answers one question.
fn take_arrival(name: Option<&str>) -> bool {
    let mut arrived = ARRIVED.get();
    let wanted = hash_of(name);
    let Some(at) = arrived.iter().position(|hash| *hash == wanted) else { return false };
    arrived[at] = NO_CLASS;
    arrived[at..].rotate_left(1);
    ARRIVED.set(arrived);
    true
}

/// The hook must be of the same sort as the transformer, or it would come before it.
extern "system" fn start(mut caller: EnvUnowned<'_>, _: JClass<'_>, can_retransform: jboolean) {
    let watch = |env: &Env<'_>| {
        let environment = Environment::new(env)?;
        if can_retransform {
            environment.allow_retransforming()?;
        }
        environment.listen(EVENT_CLASS_FILE_LOAD, true)?;
        anyhow::Ok(environment)
    };
    match with_env(&mut caller, |env| Some(watch(env))) {
        Some(Ok(environment)) => *WATCHING.lock() = Some(environment),
        Some(Err(error)) => {
            warn(format_args!("a class that loads near a stack overflow will be missed: {error}"))
        }
        None => {}
    }
}

extern "system" fn stop(_: EnvUnowned<'_>, _: JClass<'_>) {
    shielded(|| WATCHING.lock().take()?.listen(EVENT_CLASS_FILE_LOAD, false).ok());
}

/// `jvmtiEventClassFileLoadHook`.
pub(super) type Hook = unsafe extern "system" fn(
    Jvmti,
    EnvUnowned<'_>,
    JClass<'_>,
    JObject<'_>,
    *const c_char,
    JObject<'_>,
    jint,
    *const u8,
    *mut jint,
    *mut *mut u8,
);

/// # Safety
/// Only the JVM calls it, with the arguments that JVMTI specifies.
pub(super) unsafe extern "system" fn class_file_load(
    jvmti: Jvmti,
    mut caller: EnvUnowned<'_>,
    redefined: JClass<'_>,
    loader: JObject<'_>,
    name: *const c_char,
    domain: JObject<'_>,
    length: jint,
    bytes: *const u8,
    new_length: *mut jint,
    new_bytes: *mut *mut u8,
) {
    // SAFETY: the name is null or ends in a zero.
    let name = (!name.is_null()).then(|| text::decode(unsafe { CStr::from_ptr(name) }.to_bytes()));
    if let Some(name) = name.as_deref().filter(|_| loader.is_null()) {
        shielded(|| note_boot_class(name));
    }
    let is_ours = redefined.is_null() || is_left_to_the_hook(!loader.is_null());
    if take_arrival(name.as_deref()) || !is_ours || bytes.is_null() {
        return;
    }
    // SAFETY: the class file has this length, and lasts until the hook returns.
    let bytes = unsafe { std::slice::from_raw_parts(bytes, length as usize) };
    let rewritten = with_env(&mut caller, |env| rewrite(env, &loader, &domain, bytes, !redefined.is_null()));
    // SAFETY: the environment is live, and the JVM has given the two places for the result.
    unsafe {
        if let Some(rewritten) = rewritten
            && let Some(copy) = jvmti::hand_over(jvmti, &rewritten)
        {
            *new_length = rewritten.len() as jint;
            *new_bytes = copy;
        }
    }
}

fn note_boot_class(name: &str) -> Option<()> {
    let agent = Agent::get()?;
    agent.transformer.note_boot_class(&*agent.options()?, name);
    Some(())
}

fn rewrite(
    env: &mut Env<'_>,
    loader: &JObject<'_>,
    domain: &JObject<'_>,
    bytes: &[u8],
    is_redefinition: bool,
) -> Option<Vec<u8>> {
    let agent = Agent::get()?;
    let options = agent.options().filter(|options| options.boot_classes || !loader.is_null())?;
    let name = ClassFile::read(bytes).ok()?.name().into_owned();
    if loader.is_null() {
        // The transformer itself may be waiting for this class, and probes in it would lead in a circle.
        agent.transformer.pass_over_boot_class(&options, &name);
        return None;
    }
    let loader_class = env.get_object_class(loader).ok()?;
    let origin =
        Origin { loader: jvmti::class_name(&loader_class), location: location(env, domain), is_redefinition };
    agent.transformer.transform(env, &options, &name, origin, |_| Ok(bytes.to_vec()))
}

/// What `Transformer.java` finds with getters, for which there may be no stack.
fn location(env: &mut Env<'_>, domain: &JObject<'_>) -> Option<String> {
    let source = field(env, domain, jni_str!("codesource"), jni_sig!("Ljava/security/CodeSource;")).ok()?;
    let url = field(env, &source, jni_str!("location"), jni_sig!("Ljava/net/URL;")).ok()?;
    Some(text_field(env, &url, jni_str!("protocol"))? + ":" + &text_field(env, &url, jni_str!("file"))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arrival_answers_once_and_outlasts_nested_ones() {
        note_arrival(Some("shop/Cart"));
        for _ in 0..2 * MAX_NESTING {
            note_arrival(None);
            assert!(take_arrival(None));
        }
        assert!(!take_arrival(Some("shop/Item")));
        assert!(take_arrival(Some("shop/Cart")));
        assert!(!take_arrival(Some("shop/Cart")));
    }
}
