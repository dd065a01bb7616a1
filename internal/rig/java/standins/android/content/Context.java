package android.content;

/** Stands in for Android's Context, which gobind's support code names. */
public abstract class Context {}
