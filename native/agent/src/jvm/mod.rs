//! The border with the JVM. No panic crosses it, and no exception reaches a class that is loading.

mod api;
mod entry;
pub mod hotspot;
mod jvmti;
pub mod locale;
mod per_test;

use std::ffi::c_void;

use jni::objects::JString;
use jni::{JNIEnv, NativeMethod};
use jripple_classfile::text;

const STRING: &str = "Ljava/lang/String;";

fn native(name: &str, signature: &str, function: *mut c_void) -> NativeMethod {
    NativeMethod { name: name.into(), sig: signature.into(), fn_ptr: function }
}

fn string(env: &JNIEnv<'_>, string: &JString<'_>) -> Option<String> {
    // SAFETY: each caller's Java declaration gives the parameter the type String; null is refused.
    let chars = unsafe { env.get_string_unchecked(string) }.ok()?;
    Some(text::decode(chars.to_bytes()).into_owned())
}

/// Runs `work`, giving `None` if it panics. The panic hook has logged the cause.
fn shielded<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok().flatten()
}
