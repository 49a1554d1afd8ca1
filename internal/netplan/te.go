package netplan

func (c *configurer) addTE() {}
