"""The sample scenes, the script that renders them, and the gallery that is made from them."""
