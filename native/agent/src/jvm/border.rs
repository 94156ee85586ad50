//! What all native methods share.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use jni::objects::JString;
use jni::sys::jstring;
use jni::{JNIEnv, NativeMethod};
use jripple_classfile::text;

pub const STRING: &str = "Ljava/lang/String;";

pub fn native(name: &str, signature: &str, function: *mut c_void) -> NativeMethod {
    NativeMethod { name: name.into(), sig: signature.into(), fn_ptr: function }
}

/// `None` for null.
pub fn string(env: &JNIEnv<'_>, string: &JString<'_>) -> Option<String> {
    // SAFETY: each caller's Java declaration gives the parameter the type String; null is refused.
    let chars = unsafe { env.get_string_unchecked(string) }.ok()?;
    Some(text::decode(chars.to_bytes()).into_owned())
}

/// Null for `None`.
pub fn java_string(env: &JNIEnv<'_>, text: Option<String>) -> jstring {
    shielded(|| env.new_string(text?).ok()).map_or(null_mut(), JString::into_raw)
}

/// Runs `work`, giving `None` if it panics. The panic hook has logged the cause.
pub fn shielded<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok().flatten()
}
