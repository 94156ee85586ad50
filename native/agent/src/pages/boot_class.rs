//! Defines a class in the boot loader.

use jni::errors::Result;
use jni::objects::{JClass, JObject};
use jni::{Env, jni_sig, jni_str};

use crate::jvm::calls::{byte_array, define_class, find_class, new_string};
use crate::jvm::members::{call, static_field};

/// Returns the class, which another thread may have defined first. `name` has slashes.
pub fn define<'local>(
    env: &mut Env<'local>,
    name: &str,
    class_file: &[u8],
    java_version: u32,
) -> Result<JClass<'local>> {
    if let Ok(class) = define_class(env, name, class_file) {
        return Ok(class);
    }
    // If this fails too, another thread has defined the class.
    _ = define_through_unsafe(env, name, class_file, java_version);
    find_class(env, name)
}

/// OpenJ9 lets JNI define no class in a `java` package, but lets the JDK's own `Unsafe` do so.
/// JNI checks no access, so the program's modules stay as they are.
fn define_through_unsafe(env: &mut Env<'_>, name: &str, class_file: &[u8], java_version: u32) -> Result<()> {
    let (unsafe_class, its_type) = if java_version < 9 {
        ("sun/misc/Unsafe", jni_sig!("Lsun/misc/Unsafe;"))
    } else {
        ("jdk/internal/misc/Unsafe", jni_sig!("Ljdk/internal/misc/Unsafe;"))
    };
    let unsafe_class = find_class(env, unsafe_class)?;
    let the_unsafe = static_field(env, &unsafe_class, jni_str!("theUnsafe"), its_type)?;
    let name = new_string(env, &name.replace('/', "."))?;
    let bytes = byte_array(env, class_file)?;
    let none = JObject::null();
    let length = class_file.len() as i32;
    let arguments =
        [(&name).into(), (&bytes).into(), 0.into(), length.into(), (&none).into(), (&none).into()];
    let signature = jni_sig!(
        "(Ljava/lang/String;[BIILjava/lang/ClassLoader;Ljava/security/ProtectionDomain;)Ljava/lang/Class;"
    );
    call(env, &the_unsafe, jni_str!("defineClass"), signature, &arguments).map(drop)
}
