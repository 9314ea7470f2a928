"""Joining the brackets of a camera on a tripod into one picture of linear light. It opens no file."""
