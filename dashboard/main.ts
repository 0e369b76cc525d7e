document.body.append("Hearthgate");
