//! Fields and methods, reached without the `jni` crate's lookups. [`calls`](super::calls) gives the reason.

use std::ffi::c_char;

use jni::errors::{Error, Result};
use jni::objects::{
    JByteArray, JClass, JFieldID, JMethodID, JObject, JStaticFieldID, JStaticMethodID, JString,
};
use jni::refs::Global;
use jni::signature::{FieldSignature, JavaType, MethodSignature, Primitive};
use jni::strings::JNIStr;
use jni::sys::{JNIEnv, JNINativeInterface__1_1, jclass, jvalue};
use jni::{Env, JValue, JValueOwned, jni_sig};

use super::border::string;
use super::calls::non_null;

/// One of JNI's functions that find a member by its class, name and descriptor.
type Lookup<T> = unsafe extern "system" fn(*mut JNIEnv, jclass, *const c_char, *const c_char) -> *mut T;

fn look_up<T>(
    env: &Env<'_>,
    lookup: fn(&JNINativeInterface__1_1) -> Lookup<T>,
    class: &JClass<'_>,
    name: &JNIStr,
    descriptor: &JNIStr,
) -> Result<*mut T> {
    if class.is_null() {
        return Err(Error::NullPtr("the class of a member"));
    }
    // SAFETY: the class is a live reference, and both texts end in a zero.
    non_null(env, |jni, raw| unsafe { lookup(jni)(raw, class.as_raw(), name.as_ptr(), descriptor.as_ptr()) })
}

fn static_field_id(
    env: &Env<'_>,
    class: &JClass<'_>,
    name: &JNIStr,
    sort: &FieldSignature<'_>,
) -> Result<JStaticFieldID> {
    let id = look_up(env, |jni| jni.GetStaticFieldID, class, name, sort.sig())?;
    // SAFETY: the JVM has just given it out.
    Ok(unsafe { JStaticFieldID::from_raw(id) })
}

/// The object that a field of `object` holds.
pub fn field<'local>(
    env: &mut Env<'local>,
    object: &JObject<'_>,
    name: &JNIStr,
    sort: FieldSignature<'_>,
) -> Result<JObject<'local>> {
    let class = env.get_object_class(object)?;
    let id = look_up(env, |jni| jni.GetFieldID, &class, name, sort.sig())?;
    // SAFETY: the JVM has found the field in the object's class, by this type.
    unsafe { env.get_field_unchecked(object, JFieldID::from_raw(id), sort.ty()) }?.l()
}

/// The object that a static field holds.
pub fn static_field<'local>(
    env: &mut Env<'local>,
    class: &JClass<'_>,
    name: &JNIStr,
    sort: FieldSignature<'_>,
) -> Result<JObject<'local>> {
    let id = static_field_id(env, class, name, &sort)?;
    // SAFETY: the JVM has found the field in this class, by this type.
    unsafe { env.get_static_field_unchecked(class, id, sort.ty()) }?.l()
}

pub fn set_static_field(
    env: &mut Env<'_>,
    class: &JClass<'_>,
    name: &JNIStr,
    sort: FieldSignature<'_>,
    value: JValue<'_>,
) -> Result<()> {
    let id = static_field_id(env, class, name, &sort)?;
    checked(&[sort.ty()], &[value])?;
    // SAFETY: the JVM has found the field in this class, and the value is of its sort.
    unsafe { env.set_static_field_unchecked(class, id, value) }
}

/// The values as JNI takes them, if each is an object or the primitive that is expected.
fn checked(expected: &[JavaType], values: &[JValue<'_>]) -> Result<Vec<jvalue>> {
    let primitive = |sort: &JavaType| if let JavaType::Primitive(sort) = sort { Some(*sort) } else { None };
    if !expected.iter().map(primitive).eq(values.iter().map(JValue::primitive_type)) {
        return Err(Error::WrongJValueType("the descriptor's", "another"));
    }
    Ok(values.iter().map(JValue::as_jni).collect())
}

/// Calls a method. If that throws, the exception is cleared.
pub fn call<'local>(
    env: &mut Env<'local>,
    object: &JObject<'_>,
    name: &JNIStr,
    signature: MethodSignature<'_, '_>,
    arguments: &[JValue<'_>],
) -> Result<JValueOwned<'local>> {
    let class = env.get_object_class(object)?;
    let id = look_up(env, |jni| jni.GetMethodID, &class, name, signature.sig())?;
    let arguments = checked(signature.args(), arguments)?;
    // SAFETY: the JVM has found the method in the object's class, and the arguments fit its descriptor.
    let result =
        unsafe { env.call_method_unchecked(object, JMethodID::from_raw(id), signature.ret(), &arguments) };
    result.inspect_err(|_| env.exception_clear())
}

/// Calls a static method without parameters. If that throws, the exception is cleared.
pub fn call_static<'local>(
    env: &mut Env<'local>,
    class: &JClass<'_>,
    name: &JNIStr,
    signature: MethodSignature<'_, '_>,
) -> Result<JValueOwned<'local>> {
    let id = look_up(env, |jni| jni.GetStaticMethodID, class, name, signature.sig())?;
    let arguments = checked(signature.args(), &[])?;
    // SAFETY: the JVM has found the method in this class, and it takes no argument.
    let result = unsafe {
        env.call_static_method_unchecked(class, JStaticMethodID::from_raw(id), signature.ret(), &arguments)
    };
    result.inspect_err(|_| env.exception_clear())
}

/// The value of a static field of the type `byte[]`.
pub fn static_bytes<'local>(
    env: &mut Env<'local>,
    class: &JClass<'_>,
    name: &JNIStr,
) -> Result<JByteArray<'local>> {
    let array = static_field(env, class, name, jni_sig!("[B"))?;
    // SAFETY: the field has this type, and the local reference only changes hands.
    Ok(unsafe { JByteArray::from_raw(env, array.into_raw()) })
}

/// The value of a field of the type `String`; `None` for null.
pub fn text_field(env: &mut Env<'_>, object: &JObject<'_>, name: &JNIStr) -> Option<String> {
    let text = field(env, object, name, jni_sig!("Ljava/lang/String;")).ok()?;
    // SAFETY: the field has this type, and the local reference only changes hands.
    let text = unsafe { JString::from_raw(env, text.into_raw()) };
    string(env, &text)
}

/// Calls a method without parameters that returns a `String`. Gives `Ok(None)` for null.
pub fn call_for_text(env: &mut Env<'_>, object: &JObject<'_>, name: &JNIStr) -> Result<Option<String>> {
    let text = call(env, object, name, jni_sig!("()Ljava/lang/String;"), &[])?.l()?;
    // SAFETY: the method returns this type, and the local reference only changes hands.
    let text = unsafe { JString::from_raw(env, text.into_raw()) };
    Ok(string(env, &text))
}

/// A static `boolean` field, which is quick to read again and again.
pub struct StaticFlag {
    class: Global<JClass<'static>>,
    field: JStaticFieldID,
}

impl StaticFlag {
    pub fn of(env: &mut Env<'_>, class: &JClass<'_>, name: &JNIStr) -> Result<StaticFlag> {
        let field = static_field_id(env, class, name, &jni_sig!("Z"))?;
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
