//! The calls of JNI that run none of the program's code, even when they fail.
//!
//! The `jni` crate finds classes through the thread's context class loader, also to tell which exception
//! a call has thrown. That loader is the program's, and must not run while another class is being loaded.

use std::ptr::null_mut;

use jni::errors::{Error, Result};
use jni::objects::{JByteArray, JClass, JObject, JStaticFieldID, JString};
use jni::signature::{JavaType, Primitive};
use jni::strings::{JNIStr, JNIString};
use jni::sys::{JNIEnv, JNINativeInterface__1_1, jobject, jsize};
use jni::{Env, jni_sig};

use super::border::string;

/// Makes a call that gives a new local reference, or else throws.
fn reference(
    env: &Env<'_>,
    call: impl FnOnce(&JNINativeInterface__1_1, *mut JNIEnv) -> jobject,
) -> Result<jobject> {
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
        let class = reference(env, |jni, raw| (jni.FindClass)(raw, name.as_ptr()))?;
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
            reference(env, |jni, raw| (jni.DefineClass)(raw, name.as_ptr(), null_mut(), start, length))?;
        Ok(JClass::from_raw(env, class))
    }
}

/// A copy of `bytes` on the heap. It fails if the heap is full.
pub fn byte_array<'local>(env: &mut Env<'local>, bytes: &[u8]) -> Result<JByteArray<'local>> {
    let length = jsize::try_from(bytes.len()).map_err(|_| Error::IndexOutOfBounds)?;
    // SAFETY: the result is a local reference to a `byte[]`, and `i8` has the layout of `u8`.
    unsafe {
        let array = reference(env, |jni, raw| (jni.NewByteArray)(raw, length))?;
        let array = JByteArray::from_raw(env, array);
        array.set_region(env, 0, std::slice::from_raw_parts(bytes.as_ptr().cast(), bytes.len()))?;
        Ok(array)
    }
}

/// The value of a static field of the type `byte[]`.
pub fn static_bytes<'local>(
    env: &mut Env<'local>,
    class: &JClass<'_>,
    name: &JNIStr,
) -> Result<JByteArray<'local>> {
    let array = env.get_static_field(class, name, jni_sig!("[B"))?.l()?;
    // SAFETY: the field has this type, and the local reference only changes hands.
    Ok(unsafe { JByteArray::from_raw(env, array.into_raw()) })
}

/// The value of a field of the type `String`; `None` for null.
pub fn text_field(env: &mut Env<'_>, object: &JObject<'_>, name: &JNIStr) -> Option<String> {
    let text = env.get_field(object, name, jni_sig!("Ljava/lang/String;")).ok()?.l().ok()?;
    // SAFETY: the field has this type, and the local reference only changes hands.
    let text = unsafe { JString::from_raw(env, text.into_raw()) };
    string(env, &text)
}

/// Calls a method without parameters that returns a `String`. Gives `Ok(None)` for null.
pub fn call_for_text(env: &mut Env<'_>, object: &JObject<'_>, name: &JNIStr) -> Result<Option<String>> {
    let text = env.call_method(object, name, jni_sig!("()Ljava/lang/String;"), &[])?.l()?;
    // SAFETY: the method returns this type, and the local reference only changes hands.
    let text = unsafe { JString::from_raw(env, text.into_raw()) };
    Ok(string(env, &text))
}

/// A static `boolean` field, which is quick to read again and again.
pub struct StaticFlag {
    class: jni::refs::Global<JClass<'static>>,
    field: JStaticFieldID,
}

impl StaticFlag {
    pub fn of(env: &mut Env<'_>, class: &JClass<'_>, name: &JNIStr) -> Result<StaticFlag> {
        let field = env.get_static_field_id(class, name, jni_sig!("Z"))?;
        Ok(StaticFlag { class: env.new_global_ref(class)?, field })
    }

    /// The class that declares the field.
    pub fn class(&self) -> &JClass<'static> {
        &self.class
    }

    /// Returns whether the flag was set, and clears it.
    pub fn take(&self, env: &mut Env<'_>) -> Result<bool> {
        let boolean = JavaType::Primitive(Primitive::Boolean);
        // SAFETY: the field is a `boolean` of this class, which the global reference keeps loaded.
        unsafe {
            let was_set = env.get_static_field_unchecked(self.class(), self.field, boolean)?.z()?;
            if was_set {
                env.set_static_field_unchecked(self.class(), self.field, false.into())?;
            }
            Ok(was_set)
        }
    }
}
