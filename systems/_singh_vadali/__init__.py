"""Singh and Vadali (1993): input-shaped slews of a hub with four beams."""
