//! What only the JVM's tool interface gives: a thread that the program cannot see, a call after the
//! last shutdown hook, and the list of loaded classes. None of them needs a capability.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicPtr, Ordering};

use anyhow::{Result, ensure};
use jni::JNIEnv;
use jni::objects::{JObject, JObjectArray};
use jni::sys::{self, jint, jobject};

use super::border::shielded;
use crate::agent::Agent;

/// `jvmtiEnv*`: a pointer to a pointer to the function table.
type Jvmti = *const *const *const c_void;

const VERSION_1_0: jint = 0x3001_0000;
const ENABLE: jint = 1;
const EVENT_VM_DEATH: jint = 51;
const NORMAL_PRIORITY: jint = 5;

// Positions in the function table, which the specification counts from one.
const SET_EVENT_NOTIFICATION_MODE: usize = 2;
const RUN_AGENT_THREAD: usize = 12;
const DEALLOCATE: usize = 47;
const GET_LOADED_CLASSES: usize = 78;
const SET_EVENT_CALLBACKS: usize = 122;

type ThreadBody = extern "system" fn(Jvmti, JNIEnv<'_>, *mut c_void);
type SetEventNotificationMode = unsafe extern "C" fn(Jvmti, jint, jint, jobject, ...) -> jint;
type RunAgentThread = unsafe extern "system" fn(Jvmti, jobject, ThreadBody, *const c_void, jint) -> jint;
type Deallocate = unsafe extern "system" fn(Jvmti, *mut u8) -> jint;
type GetLoadedClasses = unsafe extern "system" fn(Jvmti, *mut jint, *mut *mut jobject) -> jint;
type SetEventCallbacks = unsafe extern "system" fn(Jvmti, *const Callbacks, jint) -> jint;

/// The environment that [`start`] obtained, or null. It is never disposed of.
static ENVIRONMENT: AtomicPtr<c_void> = AtomicPtr::new(null_mut());

/// The start of `jvmtiEventCallbacks`; the JVM is told how much of it there is.
#[repr(C)]
struct Callbacks {
    vm_init: *const c_void,
    vm_death: extern "system" fn(Jvmti, JNIEnv<'_>),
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
    let jvmti: Jvmti = ENVIRONMENT.load(Ordering::Acquire).cast_const().cast();
    if jvmti.is_null() {
        return None;
    }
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
