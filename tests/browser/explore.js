// node explore.js URL JRIPPLE: walks through a change in the page, as a user would.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { withPage } from "./browser.js";

const [url, jripple] = process.argv.slice(2);

await withPage(
  async (page) => {
    const shows = (name) => page.locator("#name").getByText(name, { exact: true }).waitFor();
    const says = (text) => page.locator("#message").getByText(text).waitFor();
    const next = () => page.locator("#next button").evaluateAll((buttons) => buttons.map((button) => button.dataset.name));
    await page.goto(url);
    await shows("app.Main");
    assert.match(await page.locator("#source").textContent(), /cart\.pricing = new Discount\(\);/);

    await page.keyboard.type("s");
    await says("nothing is marked as located yet");
    await page.keyboard.type("pjj");
    await shows("app.Receipt");
    assert.deepEqual(await next(), ["app.Cart", "app.Cart$Item", "app.Receipt", "app.Discount", "app.Pricing"]);
    assert.match(await page.locator("#next button").first().textContent(), /from Main: calls ×2, writes, creates/);
    assert.match(await page.locator("#source").textContent(), /"<img src=x onerror=alert\(1\)> "/);
    await page.keyboard.type("uz");
    await says("undo: mark app.Receipt as unchanged");

    await page.locator('#graph [data-name="app.Discount"]').click();
    await shows("app.Discount");
    await page.locator("#details").getByText("price(int)").click();
    await shows("app.Discount#price(int)");
    assert.equal(await page.locator("#source .own").count(), 4);
    await page.keyboard.type("ls");
    await says("go on to impact analysis");
    await page.keyboard.type("/pricing\n");
    await page.locator('#found [data-name="app.Pricing"]').click();
    await page.getByRole("button", { name: "Impacted" }).first().waitFor();
    await page.locator("#marks").getByRole("button", { name: "Impacted" }).click();
    await says("mark app.Pricing as impacted");
    await page.keyboard.type("/");
    await page.locator("#search").fill("");
    await page.keyboard.press("Escape");
    if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

    // A step that a command takes shows in the page.
    execFileSync(jripple, ["explore", "mark", "unchanged", "Cart"]);
    await page.locator('#marked [data-name="app.Cart"]').waitFor();
    assert.deepEqual(await next(), ["app.Regular", "app.Main"]);
  },
  {},
  new URL(url).origin,
);
