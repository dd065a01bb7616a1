// Package java tests the bindings that gobind makes of a338/mobile: it reads the
// Java and the Objective-C, and runs the Java through JNI against examples/pd.
//
// It needs Linux, a C compiler and a JDK. It is a module of its own so that
// importing the SDK does not download golang.org/x/mobile.
package java
