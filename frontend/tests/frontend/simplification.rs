use crate::{lowers, program, variable};

#[track_caller]
fn folds(ty: &str, expression: &str, expected: &str) {
    lowers(&format!("{ty} y; void f(void) {{ y = {expression}; }}"), &format!("y = {expected};"));
}

#[test]
fn exact_operations_are_folded() {
    folds("int", "-7 / 2 + (1 << 4) % 5 + (-8 >> 1)", "-6");
    folds("unsigned char", "300", "44");
    folds("float", "0.1f + 0.2f", "0.3f");
    folds("double", "0.1 + 0.2", "0.30000000000000004");
    folds("int", "(int)2.9 + (0.0 == -0.0) + (__builtin_nan(\"\") < 1)", "3");
}

#[test]
fn an_operation_that_fails_a_check_stays() {
    for expression in ["2147483647 + 1", "1 / 0", "1 << 31", "1 << 32", "-1 << 1", "1 >> -1", "(int)10000000000.0"] {
        folds("int", expression, expression);
    }
    folds("int", "(-2147483647 - 1) % -1", "-2147483648 % -1");
    folds("unsigned", "0u - 1", "0 - 1");
    folds("double", "1e308 * 10", "1e308 * 10.0");
    folds("float", "1e300", "(float)1e300");
    folds("long double", "1.0L / 3", "1.0 / 3.0");
}

#[test]
fn statics_that_never_change_are_propagated() {
    lowers(
        "int k = 2, zero, written = 1, pointed = 1, *p = &pointed; volatile int v; int y;
         void f(void) { y = k * 3 + zero + written++ + pointed + *p + v; if (k > 2) y = 1 / zero; }",
        "y = 6 + written + pointed + *p + v; written = written + 1; if (false) { y = 1 / 0; }",
    );
    lowers("int k = 2, y; void f(void) { asm(\"\" ::: \"memory\"); y = k; }", "y = k;");
}

#[test]
fn an_unread_variable_goes_and_its_checks_stay() {
    lowers("void f(int a) { int unused, unread = 1 / a; (void)unused; }", "void f(int a) { evaluate(1 / a); }");
}

#[test]
fn only_a_live_initializer_takes_an_address() {
    let program = program("int a, b, *dead = &a, *live = &b; volatile int input; int f(void) { return a++ + *live; }");
    assert_eq!(["a", "b", "input"].map(|name| variable(&program, name).is_address_taken), [false, true, false]);
    assert!(program.variables.iter().all(|variable| variable.name != "dead"));
}
