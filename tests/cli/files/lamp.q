// NOTE
Pr[<=1](<> Lamp.Off)
