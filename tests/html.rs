//! The HTML report, in a real browser and by keyboard alone.

mod support;

use support::Folder;
use support::browser::Browser;

fn report(folder: &Folder, input: &str) -> Option<Browser> {
    folder.symeval(&["check", input, "--html", "report.html", "--effort=120"]).expect(1, &[]);
    Browser::open(&folder.path("report.html"))
}

#[track_caller]
fn expect(browser: &mut Browser, shown: &[&str], hidden: &[&str]) {
    let text = browser.text();
    assert!(
        shown.iter().all(|words| text.contains(words)) && !hidden.iter().any(|words| text.contains(words)),
        "{text}"
    );
}

fn count(browser: &mut Browser, selector: &str) -> u64 {
    browser.value(&format!("document.querySelectorAll('{selector}').length")).as_u64().unwrap()
}

#[test]
fn the_keyboard_reaches_every_view() {
    let folder = Folder::examples();
    let Some(browser) = &mut report(&folder, "examples/meter") else { return };
    expect(browser, &["4 routines: 3 failed", "Faults by rank", "Assumptions"], &["Call stack"]);
    browser.follow("reached");
    browser.follow("index 4 is outside");
    expect(
        browser,
        &["stdin \"14\"", "unsigned units = share(360, people); amount = 360 people = 1", "band = 4"],
        &["Faults by rank"],
    );
    browser.follow("Next");
    expect(browser, &["Fault 2 of 3", "proved if average assumes window->length != 0"], &["Fault 1 of 3"]);
    browser.follow("tariff.c:17");
    expect(browser, &["7 ✗ bounds return prices[band];"], &["Fault 2 of 3"]);
    browser.follow("Source");
    browser.follow("main.c");
    expect(browser, &["proved unsigned band = getchar() - '0';"], &["return prices"]);
    browser.follow("Routines");
    browser.follow("main");
    expect(browser, &["Control flow", "Covered Open Infeasible Branches 0 0"], &["✗ bounds"]);
    assert_eq!((count(browser, ":target .edge.proved"), count(browser, ":target .edge.unknown")), (6, 0));
    browser.follow("return 1;");
    assert_eq!(browser.value("document.querySelector(':target code').textContent.trim()"), "return 1;");

    let dangling = "[...document.querySelectorAll('a')].filter(a => !document.querySelector(a.getAttribute('href'))).length";
    assert_eq!(browser.value(dangling), 0);
    assert!(
        browser.requests.iter().all(|address| address.contains("/report.html")),
        "{:?}",
        browser.requests
    );
}

#[test]
fn the_users_text_stays_text() {
    let markup = "</code></svg><img src=x onerror=alert(1)><script>alert(2)</script>&amp;";
    let source = format!(
        "#include <assert.h>\nint f(char *s, int n) {{ /* {markup} \u{202e} */
            for (int i = 0; i < n; i++) s[i + 1] = s[i]; /* {markup} */
            assert(*s != '<' && \"{markup}\");
            return *(int *)0x4000000;\n}}"
    );
    let folder = Folder::of(&[("<img src=y>\"'.c", &source), ("<b>.c", "#error <img src=z>")]);
    folder.write("symeval.toml", "assume = ['n < 2 /* <img src=w> */']");
    let Some(browser) = &mut report(&folder, ".") else { return };
    assert_eq!(count(browser, "img, script, main b:not(p b, .formulas > div > b), [onerror], [src]"), 0);
    expect(browser, &["<b>.c", "#error <img src=z>", "<img src=w>"], &[]);
    browser.follow("Source");
    browser.follow("<img src=y>\"'.c");
    expect(browser, &[markup, "\\u{202e}"], &[]);
}

const KERNELS: &str = "
subroutine smooth(n, a, b, total)
  integer n, i
  real a(n), b(n), total
  do i = 1, n
    b(i) = 2 * a(i)
  end do
  do i = 2, n
    a(i) = a(i - 1) + b(i)
  end do
  total = 1 / n
end
";

#[test]
fn a_routine_has_its_dependence_graph_and_its_loops() {
    let folder = Folder::with("a.f90", KERNELS);
    let Some(browser) = &mut report(&folder, "a.f90") else { return };
    browser.follow("Routines");
    browser.follow("smooth");
    expect(
        browser,
        &["Dependences", "flow a", "flow b", "a.f90:5 parallel", "a.f90:8 serial flow dependence through a("],
        &[],
    );
    assert!(count(browser, ":target .edge.exists") >= 2);
}

#[test]
fn a_specification_is_typeset() {
    let source = "unsigned f(const unsigned *a, int n, unsigned d) {
        unsigned sum = 0;
        for (int i = 0; i < n; i++) sum += a[i];
        return sum / d;
    }";
    let folder = Folder::with("a.c", source);
    let Some(browser) = &mut report(&folder, "a.c") else { return };
    browser.follow("Routines");
    browser.follow("f");
    expect(browser, &["Specification", "∑", "requires"], &[]);
    let is_lowered = "(([base, script]) => script.bottom > base.bottom && script.height < base.height * 2)(
        [...document.querySelector(':target msub').children].map(part => part.getBoundingClientRect()))";
    assert_eq!(browser.value(is_lowered), true);
}
