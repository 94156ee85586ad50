//! What all native methods share.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use jni::objects::{JClass, JString};
use jni::strings::JNIString;
use jni::sys::jstring;
use jni::{Env, EnvUnowned, NativeMethod, Outcome};
use jripple_classfile::text;

use super::calls::new_string;

pub const STRING: &str = "Ljava/lang/String;";

/// A native method of `Native.java`, and the function behind it.
pub struct Binding {
    name: JNIString,
    signature: JNIString,
    function: *mut c_void,
}

pub fn native(name: &str, signature: &str, function: *mut c_void) -> Binding {
    Binding { name: name.into(), signature: signature.into(), function }
}

/// # Safety
/// Each function takes the environment, the receiver and the parameters of its signature.
pub unsafe fn bind(env: &mut Env<'_>, class: &JClass<'_>, bindings: &[Binding]) -> jni::errors::Result<()> {
    let mut methods = Vec::new();
    for Binding { name, signature, function } in bindings {
        // SAFETY: the caller's promise.
        methods.push(unsafe { NativeMethod::from_raw_parts(name, signature, *function) });
    }
    // SAFETY: the same.
    unsafe { env.register_native_methods(class, &methods) }
}

/// `None` for null.
pub fn string(env: &Env<'_>, string: &JString<'_>) -> Option<String> {
    let chars = string.mutf8_chars(env).ok()?;
    Some(text::decode(chars.to_bytes()).into_owned())
}

/// Null for `None`.
pub fn java_string(caller: &mut EnvUnowned<'_>, text: Option<String>) -> jstring {
    with_env(caller, |env| new_string(env, &text?).ok()).map_or(null_mut(), JString::into_raw)
}

/// Runs `work`, giving `None` if it panics. The panic hook has logged the cause.
pub fn shielded<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok().flatten()
}

/// Like [`shielded`], for work that calls the JVM. No exception that it meets reaches the caller.
pub fn with_env<'local, T>(
    caller: &mut EnvUnowned<'local>,
    work: impl FnOnce(&mut Env<'local>) -> Option<T>,
) -> Option<T> {
    let outcome = caller.with_env(|env| {
        let result = shielded(|| work(env));
        env.exception_clear();
        jni::errors::Result::Ok(result)
    });
    match outcome.into_outcome() {
        Outcome::Ok(result) => result,
        Outcome::Err(_) | Outcome::Panic(_) => None,
    }
}
