/* A JVMTI agent that makes HotSpot's JNI refuse to define classes in java packages, as OpenJ9's does. */
#include <jvmti.h>
#include <stdio.h>
#include <string.h>

static jclass(JNICALL *define_class)(JNIEnv *, const char *, jobject, const jbyte *, jsize);

static jclass JNICALL refuse(JNIEnv *jni, const char *name, jobject loader, const jbyte *bytes, jsize length) {
  if (name == NULL || strncmp(name, "java/", 5) != 0) {
    return define_class(jni, name, loader, bytes, length);
  }
  fprintf(stderr, "refused %s\n", name);
  (*jni)->ThrowNew(jni, (*jni)->FindClass(jni, "java/lang/SecurityException"), name);
  return NULL;
}

static void JNICALL started(jvmtiEnv *jvmti, JNIEnv *jni, jthread thread) {
  jniNativeInterface *functions;
  (*jvmti)->GetJNIFunctionTable(jvmti, &functions);
  define_class = functions->DefineClass;
  functions->DefineClass = refuse;
  (*jvmti)->SetJNIFunctionTable(jvmti, functions);
}

JNIEXPORT jint JNICALL Agent_OnLoad(JavaVM *vm, char *options, void *reserved) {
  jvmtiEnv *jvmti;
  jvmtiEventCallbacks callbacks = {.VMInit = started};
  (*vm)->GetEnv(vm, (void **)&jvmti, JVMTI_VERSION_1_0);
  (*jvmti)->SetEventCallbacks(jvmti, &callbacks, sizeof callbacks);
  return (*jvmti)->SetEventNotificationMode(jvmti, JVMTI_ENABLE, JVMTI_EVENT_VM_INIT, NULL);
}
