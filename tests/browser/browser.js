// Opens pages in headless Chromium, and fails on any script error or request that leaves the disk or `origin`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

export async function withPage(test, options = {}, origin = undefined) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim(),
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
  });
  try {
    const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, ...options });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && !message.text().includes("status of 400") && faults.push(message.text()));
    page.on("dialog", (dialog) => faults.push("a dialog opened") && dialog.dismiss());
    page.on("request", (request) => /^(file|data):/.test(request.url()) || new URL(request.url()).origin === origin || faults.push(request.url()));
    await test(page);
    assert.deepEqual(faults, []);
  } finally {
    await browser.close();
  }
}
