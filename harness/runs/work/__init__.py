"""What each shipped test will do on a bench, and so how long it will take. Nothing here touches a device."""
