// node report.js shop|methods|large|tests|impact FOLDER: uses an HTML report as a reader would.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { withPage } from "./browser.js";

const [kind, folder] = process.argv.slice(2);
const names = (page) => page.locator("#rows td:first-child a").allTextContents();

async function methods(page) {
  assert.deepEqual(await page.locator(".totals span:first-child").allTextContents(), ["Methods", "Classes"]);
  assert.deepEqual(await page.locator("#table th:visible").allTextContents(), ["Name", "Missed methods", "Methods"]);
  await page.getByRole("button", { name: "Classes" }).click();
  await page.locator("#rows").getByText("Cart", { exact: true }).click();
  await page.getByRole("columnheader", { name: "Entered" }).waitFor();
  assert.equal(await page.locator(".source").count(), 0);
}

async function shop(page) {
  assert.equal(await page.locator("h1").textContent(), "</title><script>alert(1)</script>");
  assert.deepEqual(await names(page), ["shop", "shop.tax"]);
  assert.match(await page.locator(".tile").first().getAttribute("title"), /^Cart.java: \d+ of \d+ lines missed$/);

  await page.locator("#rows").getByText("shop", { exact: true }).click();
  await page.getByText("3 classes in shop").waitFor();
  await page.getByRole("button", { name: "Name" }).click();
  assert.deepEqual(await names(page), ["Cart", "Cart.Size", "Main"]);
  await page.getByRole("button", { name: "Name" }).click();
  assert.deepEqual(await names(page), ["Main", "Cart.Size", "Cart"]);
  await page.getByRole("button", { name: "Classes" }).click();
  await page.keyboard.press("/");
  await page.keyboard.type("TAX rat");
  assert.deepEqual(await names(page), ["Rates"]);

  await page.locator(".tile").first().click();
  await page.waitForURL(/Cart/);
  const line = (text) => page.locator(".source > div", { hasText: text });
  assert.equal(await line("count > LIMIT").locator(".why").textContent(), "the condition was never true: count > 100");
  assert.equal(await line("switch (code)").locator(".why").first().textContent(), "the default never taken");
  assert.match(await line("<img").locator("code").textContent(), /"<img src=x onerror=alert\(2\)> é"/);
  assert.equal(await line("int price").locator(".k").first().textContent(), "static");

  const marks = [];
  for (const status of ["covered", "partial", "missed"]) {
    marks.push(await page.locator(`.source .${status} > i`).first().evaluate((i) => getComputedStyle(i, "::before").content[1]));
  }
  assert.deepEqual(marks, ["✓", "◐", "✗"]);

  const target = () => page.locator(":target code").textContent();
  await page.keyboard.press("n");
  assert.match(await target(), /class Cart/);
  await page.keyboard.press("n");
  assert.match(await target(), /count > LIMIT/);
  await page.keyboard.press("n");
  assert.match(await target(), /<img/);
  await page.keyboard.press("p");
  assert.match(await target(), /count > LIMIT/);

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.equal(await background(), "rgb(255, 255, 255)");
  await page.emulateMedia({ colorScheme: "dark" });
  assert.equal(await background(), "rgb(20, 23, 28)");
  await page.locator("#theme").click();
  assert.equal(await background(), "rgb(255, 255, 255)");

  await page.goBack();
  assert.deepEqual(await names(page), ["Rates"]);
  await page.setViewportSize({ width: 380, height: 700 });
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 380));
}

// Quick because little is drawn, however much there is.
async function large(page) {
  await page.getByRole("button", { name: "Classes" }).click();
  assert.ok(parseInt(await page.locator("#count").textContent()) > 10000);
  assert.equal((await names(page)).length, 200);
  assert.ok((await page.evaluate(() => document.querySelectorAll("*").length)) < 10000);
  await page.locator("#search").fill("h2 command.Parser");
  assert.ok((await names(page)).includes("Parser"));
}

async function tests(page) {
  await page.locator("#search").fill("fixture.Grades");
  await page.locator("#rows a").first().click();
  const line = page.locator(".source > div", { hasText: "score >= 50" });
  await line.getByRole("button", { name: "4 tests" }).click();
  const shown = await line.locator("li").allTextContents();
  assert.deepEqual(shown, ["fails (failed)", "low", "many", "same"].map((name) => "fixture.JupiterTests#" + name));
  await line.getByRole("button").click();
  assert.equal(await line.locator("li").count(), 0);
}

async function impact(page) {
  assert.deepEqual(await page.locator(".impact h3").allTextContents(), ["Changed code that no test reaches", "Changed", "What depends on it"]);
  assert.match(await page.locator('.impact svg [data-name="app.Cart#clear()"]').textContent(), /changed, not all tested/);
  assert.ok((await page.locator(".impact svg").boundingBox()).height > 100);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT + ".impact.png", fullPage: true });
}

await withPage(async (page) => {
  await page.goto(pathToFileURL(folder + "/index.html").href);
  await { shop, methods, large, tests, impact }[kind](page);
});
