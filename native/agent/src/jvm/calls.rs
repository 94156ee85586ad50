//! The calls of JNI that make something, in a form that runs no Java code when they fail.
//!
//! To tell which exception a call has thrown, the `jni` crate finds classes through the thread's context
//! class loader. That loader is the program's, and must not run while another class is being loaded. Near
//! a stack overflow the search itself throws, and the crate recurses until the JVM crashes. So
//! `clippy.toml` forbids its calls that can throw, and this file and [`members`](super::members) replace them.

use std::ptr::null_mut;

use jni::Env;
use jni::errors::{Error, Result};
use jni::objects::{JByteArray, JClass, JString};
use jni::strings::JNIString;
use jni::sys::{JNIEnv, JNINativeInterface__1_1, jsize};

/// Makes a call that gives a pointer, or else throws. The exception is cleared.
pub(super) fn non_null<T>(
    env: &Env<'_>,
    call: impl FnOnce(&JNINativeInterface__1_1, *mut JNIEnv) -> *mut T,
) -> Result<*mut T> {
    let raw = env.get_raw();
    // SAFETY: the environment is this thread's, and every JVM has the functions of JNI 1.1.
    let made = call(unsafe { &(**raw).v1_1 }, raw);
    if made.is_null() {
        env.exception_clear();
        return Err(Error::JavaException);
    }
    Ok(made)
}

/// Declares local references. The crate would make another call first, at which `-Xcheck:jni` counts them.
pub fn make_room_for_references(env: &Env<'_>, count: jsize) {
    let raw = env.get_raw();
    // SAFETY: the environment is this thread's, and every JVM has the functions of JNI 1.2.
    unsafe { ((**raw).v1_2.EnsureLocalCapacity)(raw, count) };
    env.exception_clear();
}

/// Finds a class of the JDK. `name` has slashes.
pub fn find_class<'local>(env: &mut Env<'local>, name: &str) -> Result<JClass<'local>> {
    let name = JNIString::from(name);
    // SAFETY: the name ends in a zero, and the result is a local reference to a class.
    unsafe {
        let class = non_null(env, |jni, raw| (jni.FindClass)(raw, name.as_ptr()))?;
        Ok(JClass::from_raw(env, class))
    }
}

/// Defines a class in the boot loader. `name` has slashes.
pub fn define_class<'local>(env: &mut Env<'local>, name: &str, bytes: &[u8]) -> Result<JClass<'local>> {
    let name = JNIString::from(name);
    let (start, length) = (bytes.as_ptr().cast(), bytes.len() as jsize);
    // SAFETY: the name ends in a zero, the JVM copies the bytes, and the result is a local reference to a class.
    unsafe {
        let class =
            non_null(env, |jni, raw| (jni.DefineClass)(raw, name.as_ptr(), null_mut(), start, length))?;
        Ok(JClass::from_raw(env, class))
    }
}

/// A copy of `bytes` on the heap. It fails if the heap is full.
pub fn byte_array<'local>(env: &mut Env<'local>, bytes: &[u8]) -> Result<JByteArray<'local>> {
    let length = jsize::try_from(bytes.len()).map_err(|_| Error::IndexOutOfBounds)?;
    // SAFETY: the result is a local reference to a `byte[]`, and `i8` has the layout of `u8`.
    unsafe {
        let array = non_null(env, |jni, raw| (jni.NewByteArray)(raw, length))?;
        let array = JByteArray::from_raw(env, array);
        array.set_region(env, 0, std::slice::from_raw_parts(bytes.as_ptr().cast(), bytes.len()))?;
        Ok(array)
    }
}

/// A copy of `text` on the heap. It fails if the heap is full.
pub fn new_string<'local>(env: &mut Env<'local>, text: &str) -> Result<JString<'local>> {
    let text = JNIString::from(text);
    // SAFETY: the text ends in a zero, and the result is a local reference to a `String`.
    unsafe {
        let string = non_null(env, |jni, raw| (jni.NewStringUTF)(raw, text.as_ptr()))?;
        Ok(JString::from_raw(env, string))
    }
}
