//! Defines a class in the boot loader.

use jni::JNIEnv;
use jni::errors::Result;
use jni::objects::{JClass, JObject};

const UNSAFE_DEFINE_CLASS: &str =
    "(Ljava/lang/String;[BIILjava/lang/ClassLoader;Ljava/security/ProtectionDomain;)Ljava/lang/Class;";

/// Returns the class, which another thread may have defined first. `name` has slashes.
pub fn define<'local>(
    env: &mut JNIEnv<'local>,
    name: &str,
    class_file: &[u8],
    java_version: u32,
) -> Result<JClass<'local>> {
    if let Ok(class) = env.define_class(name, &JObject::null(), class_file) {
        return Ok(class);
    }
    env.exception_clear()?;
    if let Ok(class) = define_through_unsafe(env, name, class_file, java_version) {
        return Ok(class);
    }
    env.exception_clear()?;
    env.find_class(name)
}

/// OpenJ9 lets JNI define no class in a `java` package, but lets the JDK's own `Unsafe` do so.
/// JNI checks no access, so the program's modules stay as they are.
fn define_through_unsafe<'local>(
    env: &mut JNIEnv<'local>,
    name: &str,
    class_file: &[u8],
    java_version: u32,
) -> Result<JClass<'local>> {
    let unsafe_class = if java_version < 9 { "sun/misc/Unsafe" } else { "jdk/internal/misc/Unsafe" };
    let the_unsafe = env.get_static_field(unsafe_class, "theUnsafe", format!("L{unsafe_class};"))?.l()?;
    let name = env.new_string(name.replace('/', "."))?;
    let bytes = env.byte_array_from_slice(class_file)?;
    let none = JObject::null();
    let length = class_file.len() as i32;
    let arguments =
        [(&name).into(), (&bytes).into(), 0.into(), length.into(), (&none).into(), (&none).into()];
    Ok(env.call_method(the_unsafe, "defineClass", UNSAFE_DEFINE_CLASS, &arguments)?.l()?.into())
}
