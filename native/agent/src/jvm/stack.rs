//! The stack of the calling thread, as names.

use std::collections::HashMap;
use std::sync::Arc;

use jni::Env;
use jripple_coverage::Digest;
use once_cell::sync::Lazy;
use parking_lot::RwLock;

use super::jvmti::{self, MethodHandle};
use crate::per_test::{Frame, Inputs, Stack};

/// The JVM never gives a method's handle to another, so the names can be kept.
static FRAMES: Lazy<RwLock<HashMap<MethodHandle, Arc<Frame>>>> = Lazy::new(RwLock::default);

/// An empty stack if the JVM does not tell.
pub fn current_stack(env: &Env<'_>, inputs: &Inputs) -> Stack {
    Stack(jvmti::methods_on_stack().into_iter().filter_map(|method| frame_of(env, method, inputs)).collect())
}

fn frame_of(env: &Env<'_>, method: MethodHandle, inputs: &Inputs) -> Option<Arc<Frame>> {
    if let Some(known) = FRAMES.read().get(&method) {
        return Some(known.clone());
    }
    let (signature, name) = jvmti::class_and_name(env, method)?;
    let class = signature.strip_prefix('L')?.strip_suffix(';')?;
    let is_in_a_library = inputs.library_of(class).is_some_and(|library| library != Digest::NONE);
    let frame = Arc::new(Frame::new(class, name, is_in_a_library));
    FRAMES.write().insert(method, frame.clone());
    Some(frame)
}
