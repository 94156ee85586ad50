//! The two things that only the JVM's tool interface gives: a thread that the program cannot see,
//! and a call after the last shutdown hook. Neither needs a capability.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{null, null_mut};

use anyhow::{Result, ensure};
use jni::JNIEnv;
use jni::objects::JObject;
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
const SET_EVENT_CALLBACKS: usize = 122;

type ThreadBody = extern "system" fn(Jvmti, JNIEnv<'_>, *mut c_void);
type SetEventNotificationMode = unsafe extern "C" fn(Jvmti, jint, jint, jobject, ...) -> jint;
type RunAgentThread = unsafe extern "system" fn(Jvmti, jobject, ThreadBody, *const c_void, jint) -> jint;
type SetEventCallbacks = unsafe extern "system" fn(Jvmti, *const Callbacks, jint) -> jint;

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
