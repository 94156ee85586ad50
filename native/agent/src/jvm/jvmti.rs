//! What only the JVM's tool interface gives: a thread that the program cannot see, a call after the
//! last shutdown hook, the list of loaded classes, and a thread's stack. None of them needs a capability.

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicPtr, Ordering};

use anyhow::{Result, ensure};
use jni::JNIEnv;
use jni::objects::{JObject, JObjectArray};
use jni::sys::{self, jint, jlong, jmethodID, jobject};
use jripple_classfile::text;

use super::border::shielded;
use crate::agent::Agent;

/// `jvmtiEnv*`: a pointer to a pointer to the function table.
type Jvmti = *const *const *const c_void;

const VERSION_1_0: jint = 0x3001_0000;
const ENABLE: jint = 1;
const EVENT_VM_DEATH: jint = 51;
const NORMAL_PRIORITY: jint = 5;

/// Frames beyond this depth are not looked at.
const MAX_FRAMES: usize = 1024;

// Positions in the function table, which the specification counts from one.
const SET_EVENT_NOTIFICATION_MODE: usize = 2;
const RUN_AGENT_THREAD: usize = 12;
const DEALLOCATE: usize = 47;
const GET_CLASS_SIGNATURE: usize = 48;
const GET_METHOD_NAME: usize = 64;
const GET_METHOD_DECLARING_CLASS: usize = 65;
const GET_LOADED_CLASSES: usize = 78;
const GET_STACK_TRACE: usize = 104;
const SET_EVENT_CALLBACKS: usize = 122;

type ThreadBody = extern "system" fn(Jvmti, JNIEnv<'_>, *mut c_void);
type SetEventNotificationMode = unsafe extern "C" fn(Jvmti, jint, jint, jobject, ...) -> jint;
type RunAgentThread = unsafe extern "system" fn(Jvmti, jobject, ThreadBody, *const c_void, jint) -> jint;
type Deallocate = unsafe extern "system" fn(Jvmti, *mut u8) -> jint;
type GetLoadedClasses = unsafe extern "system" fn(Jvmti, *mut jint, *mut *mut jobject) -> jint;
type GetStackTrace = unsafe extern "system" fn(Jvmti, jobject, jint, jint, *mut FrameInfo, *mut jint) -> jint;
type GetMethodDeclaringClass = unsafe extern "system" fn(Jvmti, jmethodID, *mut jobject) -> jint;
type GetClassSignature =
    unsafe extern "system" fn(Jvmti, jobject, *mut *mut c_char, *mut *mut c_char) -> jint;
type GetMethodName =
    unsafe extern "system" fn(Jvmti, jmethodID, *mut *mut c_char, *mut *mut c_char, *mut *mut c_char) -> jint;
type SetEventCallbacks = unsafe extern "system" fn(Jvmti, *const Callbacks, jint) -> jint;

/// The environment that [`start`] obtained, or null. It is never disposed of.
static ENVIRONMENT: AtomicPtr<c_void> = AtomicPtr::new(null_mut());

/// The start of `jvmtiEventCallbacks`; the JVM is told how much of it there is.
#[repr(C)]
struct Callbacks {
    vm_init: *const c_void,
    vm_death: extern "system" fn(Jvmti, JNIEnv<'_>),
}

/// `jvmtiFrameInfo`.
#[repr(C)]
struct FrameInfo {
    method: jmethodID,
    location: jlong,
}

/// A `jmethodID` that the JVM has given out.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MethodHandle(usize);

fn environment() -> Option<Jvmti> {
    let jvmti: Jvmti = ENVIRONMENT.load(Ordering::Acquire).cast_const().cast();
    (!jvmti.is_null()).then_some(jvmti)
}

/// # Safety
/// `jvmti` is a live environment, and `F` is the type of the function at `position`.
unsafe fn function<F: Copy>(jvmti: Jvmti, position: usize) -> F {
    // SAFETY: the caller's promise.
    unsafe { *(*jvmti).add(position - 1).cast::<F>() }
}

/// Arranges the final write, and starts the collector as `thread`, a new `java.lang.Thread`.
pub fn start(env: &JNIEnv<'_>, thread: &JObject<'_>) -> Result<()> {
    let vm: *mut sys::JavaVM = env.get_java_vm()?.get_java_vm_pointer();
    let mut found = null_mut();
    // SAFETY: `vm` is the running JVM, and `GetEnv` only writes the pointer that it is given.
    let status =
        unsafe { (**vm).GetEnv.map_or(sys::JNI_ERR, |get_env| get_env(vm, &mut found, VERSION_1_0)) };
    ensure!(status == sys::JNI_OK, "it has no JVMTI");
    ENVIRONMENT.store(found, Ordering::Release);
    let jvmti: Jvmti = found.cast_const().cast();
    let callbacks = Callbacks { vm_init: null(), vm_death };
    // SAFETY: the environment is never disposed of, each type is the one that JVMTI 1.0 specifies
    // for its position, and the JVM copies `callbacks`.
    let errors = unsafe {
        let set_callbacks = function::<SetEventCallbacks>(jvmti, SET_EVENT_CALLBACKS);
        let set_mode = function::<SetEventNotificationMode>(jvmti, SET_EVENT_NOTIFICATION_MODE);
        let run_thread = function::<RunAgentThread>(jvmti, RUN_AGENT_THREAD);
        [
            set_callbacks(jvmti, &callbacks, size_of::<Callbacks>() as jint),
            set_mode(jvmti, ENABLE, EVENT_VM_DEATH, null_mut()),
            run_thread(jvmti, thread.as_raw(), collector, null(), NORMAL_PRIORITY),
        ]
    };
    ensure!(errors == [0; 3], "JVMTI errors {errors:?}");
    Ok(())
}

/// What `Instrumentation.getAllLoadedClasses` gives. That method makes room for too few local
/// references, so with `-Xcheck:jni` JDK 17 prints a warning into the program's output.
pub fn loaded_classes<'e>(env: &mut JNIEnv<'e>) -> Option<JObjectArray<'e>> {
    let jvmti = environment()?;
    let mut count = 0;
    let mut list = null_mut();
    // SAFETY: the environment is live, and the types are those of JVMTI 1.0. On success the JVM has
    // allocated a list of `count` references, which is copied before it is handed back.
    let classes = unsafe {
        let error = function::<GetLoadedClasses>(jvmti, GET_LOADED_CLASSES)(jvmti, &mut count, &mut list);
        if error != 0 || list.is_null() {
            return None;
        }
        let classes = std::slice::from_raw_parts(list, count as usize).to_vec();
        function::<Deallocate>(jvmti, DEALLOCATE)(jvmti, list.cast());
        classes
    };
    // The references exist already, so a refusal costs no more than the warning.
    _ = env.ensure_local_capacity(count);
    let array = env.new_object_array(count, "java/lang/Class", JObject::null()).ok()?;
    for (class, index) in classes.into_iter().zip(0..) {
        // SAFETY: it is a local reference of the current native call.
        let class = unsafe { JObject::from_raw(class) };
        env.set_object_array_element(&array, index, class).ok()?;
    }
    Some(array)
}

/// The methods on the calling thread's stack, from the innermost on.
pub fn methods_on_stack() -> Vec<MethodHandle> {
    let Some(jvmti) = environment() else { return Vec::new() };
    let mut frames: Vec<FrameInfo> = Vec::with_capacity(MAX_FRAMES);
    let mut count = 0;
    // SAFETY: the environment is live, and the type is that of JVMTI 1.0. A null thread is the calling
    // one. On success the JVM has filled in `count` frames, and no more than there is room for.
    unsafe {
        let get = function::<GetStackTrace>(jvmti, GET_STACK_TRACE);
        if get(jvmti, null_mut(), 0, MAX_FRAMES as jint, frames.as_mut_ptr(), &mut count) == 0 {
            frames.set_len(count as usize);
        }
    }
    frames.iter().map(|frame| MethodHandle(frame.method as usize)).collect()
}

/// The signature of a method's class, and the method's name. The method must be on the calling
/// thread's stack, which keeps its class loaded.
pub fn class_and_name(env: &JNIEnv<'_>, method: MethodHandle) -> Option<(String, String)> {
    let jvmti = environment()?;
    let method = method.0 as jmethodID;
    let mut class = null_mut();
    let mut signature = null_mut();
    let mut name = null_mut();
    // SAFETY: the environment is live, and the types are those of JVMTI 1.0. The JVM checks the handle.
    // It makes `class` a local reference of this native call, and leaves a text null if it fails.
    unsafe {
        if function::<GetMethodDeclaringClass>(jvmti, GET_METHOD_DECLARING_CLASS)(jvmti, method, &mut class)
            != 0
        {
            return None;
        }
        function::<GetClassSignature>(jvmti, GET_CLASS_SIGNATURE)(jvmti, class, &mut signature, null_mut());
        function::<GetMethodName>(jvmti, GET_METHOD_NAME)(jvmti, method, &mut name, null_mut(), null_mut());
        _ = env.delete_local_ref(JObject::from_raw(class));
        take_text(jvmti, signature).zip(take_text(jvmti, name))
    }
}

/// # Safety
/// `jvmti` is a live environment, and `allocated` is null or a text that it has allocated.
unsafe fn take_text(jvmti: Jvmti, allocated: *mut c_char) -> Option<String> {
    if allocated.is_null() {
        return None;
    }
    // SAFETY: the caller's promise. The text is copied before it is handed back.
    unsafe {
        let copy = text::decode(CStr::from_ptr(allocated).to_bytes()).into_owned();
        function::<Deallocate>(jvmti, DEALLOCATE)(jvmti, allocated.cast());
        Some(copy)
    }
}

extern "system" fn collector(_: Jvmti, mut env: JNIEnv<'_>, _: *mut c_void) {
    let Some(agent) = Agent::get() else { return };
    // After a panic it starts over.
    while catch_unwind(AssertUnwindSafe(|| agent.collect(&mut env))).is_err() {}
}

extern "system" fn vm_death(_: Jvmti, mut env: JNIEnv<'_>) {
    shielded(|| {
        Agent::get()?.exit(&mut env);
        Some(())
    });
}
