// The button stays for a browser that does not run this.
document.getElementById("continue").click();
