package jdk.internal.vm.annotation;

import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;

/** Stands in for HotSpot's own annotation while compiling. It is not shipped. */
@Retention(RetentionPolicy.RUNTIME)
public @interface DontInline {}
