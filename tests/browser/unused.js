// The page of `jripple unused` for the fixture `estate`. Usage: node unused.js FILE
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { withPage } from "./browser.js";

await withPage(async (page) => {
  await page.goto(pathToFileURL(process.argv[2]).href);
  const names = () => page.locator("#rows td:first-child").evaluateAll((cells) => cells.map((cell) => cell.firstChild.textContent));
  assert.equal(await page.locator("h1").textContent(), "Unused code in <img src=x onerror=alert(1)>|.jar");
  assert.match(await page.locator(".note").textContent(), /observed for only/);

  assert.match(await page.locator('[aria-pressed="true"]').textContent(), /can go as it stands/);
  assert.deepEqual((await names()).slice(0, 2), ["estate.Service#idle()", "estate.legacy"]);

  await page.keyboard.press("/");
  await page.keyboard.type("rare");
  assert.equal(await page.locator("#count").textContent(), "0 entries, and 2 under other headings");
  await page.getByRole("button", { name: /a caller must change/ }).click();
  assert.deepEqual(await names(), ["estate.Service#rare()", "estate.Service#behindRare()"]);
  assert.match(await page.locator("#rows tr").first().textContent(), /in 1 JVM.*called by estate\.Main#main/);

  await page.locator("#search").fill("Provider");
  await page.getByRole("button", { name: /check first/ }).click();
  assert.match(await page.locator("#rows li").textContent(), /in <img src=x onerror=alert\(1\)>\|\.jar names it/);

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.locator("#theme").click();
  assert.notEqual(await background(), light);

  await page.setViewportSize({ width: 380, height: 700 });
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
});
